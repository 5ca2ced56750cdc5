# shellcheck shell=sh disable=SC2154 # common.sh sets work
# A fleet of one vehicle, engine-1, managed from this machine.

fleet=$work/fleet
quietly "${GO:-go}" build -o "$work/edged" ./cmd/edged

# start_fleet enrols it. Its console speaks HTTPS, with a certificate that bundles carry.
start_fleet() {
	quietly "$work/edged" fleet keygen --dir "$fleet"
	echo 'console: {https: true}' >"$fleet/enrol.yaml"
	cat >>"$fleet/fleet.yaml" <<-'YAML'
		tls: {certificate: engine-1.crt, key: engine-1.key}
	YAML
	sed -i 's|# folder: .*|folder: /run/stick|' "$fleet/fleet.yaml"
	renew_certificate
	quietly "$work/edged" fleet enrol --dir "$fleet"
	mkdir "$1"
	cp "$fleet/private/enrolled/engine-1.yaml" "$1/gateway.yaml"
	cp "$fleet/private/enrolled/engine-1.files"/* "$1/"
	renew_certificate
}

renew_certificate() {
	quietly "$work/edged" certificate engine-1 --domain fire.example.org --dir "$fleet/private/files"
}

# name_firmware IMAGE PATH OUT signs a bundle that names IMAGE, which the vehicle finds at PATH.
name_firmware() {
	mkdir -p "$fleet/vehicles"
	echo "fleet: {firmware: {url: $2, sha256: \"$(sha256sum <"$1" | cut -c-64)\"}}" >"$fleet/vehicles/engine-1.yaml"
	quietly "$work/edged" fleet build --dir "$fleet"
	cp "$(sed -n 's/^Signed .*, in //p' "$work/log")/engine-1.bundle" "$3"
}
