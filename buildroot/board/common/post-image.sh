#!/bin/sh
# Makes disk.img from rootfs.ext4, and update.raucb if there is a key to sign it
# with. Arguments: the images folder, and the board's folder.
set -eu

common=$(cd "$(dirname "$0")" && pwd)
name=$(basename "$2")
# shellcheck source=/dev/null
. "$2/settings"
cd "$1"
work=$(mktemp -d "$PWD/work.XXXXXX")
trap 'rm -rf "$work"' EXIT

sed "s|@PARTITION@|$PARTITION|; s|@CONSOLE@|$CONSOLE|" "$common/boot.cmd" >"$work/boot.cmd"
mkimage -A arm64 -T script -C none -d "$work/boot.cmd" "$work/boot.scr" >/dev/null
mkdosfs -C -n BOOT "$work/boot.vfat" 65536 >/dev/null
# shellcheck disable=SC2086 # it is a list of patterns
mcopy -s -i "$work/boot.vfat" "$work/boot.scr" $BOOT_FILES ::

truncate -s 1M "$work/empty.img"
truncate -s 512M "$work/data.ext4"
mke2fs -q -t ext4 -L data "$work/data.ext4"
ln -s "$PWD/rootfs.ext4" "$work/"
mkdir "$work/root"
genimage --config "$common/genimage.cfg" --rootpath "$work/root" --tmppath "$work/tmp" \
	--inputpath "$work" --outputpath .

rm -f update.raucb
if [ -z "${EDGED_RAUC_KEY:-}" ]; then
	echo "EDGED_RAUC_KEY is not set, so no update.raucb is made."
	exit
fi
mkdir "$work/bundle"
cp -L rootfs.ext4 "$work/bundle/"
cat >"$work/bundle/manifest.raucm" <<MANIFEST
[update]
compatible=edged-$name
version=$("$common/../../../scripts/version")

[bundle]
format=verity

[image.rootfs]
filename=rootfs.ext4
MANIFEST
rauc bundle --cert="$EDGED_RAUC_CERT" --key="$EDGED_RAUC_KEY" "$work/bundle" update.raucb
