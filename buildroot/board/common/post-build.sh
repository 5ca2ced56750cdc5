#!/bin/sh
# Fits the overlay to a board, and gives the root its keyring and the links that
# lead to the data partition. Arguments: the root, and the board's folder.
set -eu

root=$1
# shellcheck source=/dev/null
. "$2/settings"

if ! grep -qs 'BEGIN CERTIFICATE' "${EDGED_RAUC_CERT:-/dev/null}" || grep -q 'PRIVATE KEY' "$EDGED_RAUC_CERT"; then
	echo "Set EDGED_RAUC_CERT to the absolute path of the certificate that updates are signed with," >&2
	echo "in a PEM file without its key. docs/buildroot.md shows how to make one." >&2
	exit 1
fi
install -m 644 "$EDGED_RAUC_CERT" "$root/etc/rauc/keyring.pem"

for file in default/data fw_env.config rauc/system.conf; do
	sed -i "s|@DISK@|$DISK|; s|@PARTITION@|$PARTITION|; s|@BOARD@|$BOARD|; s|@NAME@|$(basename "$2")|" "$root/etc/$file"
done

mkdir -p "$root/data" "$root/var/lib"
ln -sfT /data/config "$root/etc/edged"
ln -sfT /data/state "$root/var/lib/edged"
