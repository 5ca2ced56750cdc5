# shellcheck shell=sh disable=SC2154 # common.sh sets work and checkout
# An arm64 machine under QEMU, with Debian's kernel and no network.

kernel=$checkout/.tools/guest/kernel
scripts/install-deps guest
scripts/sysroot arm64 "$kernel" linux-image-arm64 busybox-static
release=$(ls "$kernel/lib/modules")
[ -e "$kernel/lib/modules/$release/modules.dep" ] || depmod -b "$kernel" "$release"

# make_initrd FILE MODULE... makes one that loads those modules and enters the root.
make_initrd() {
	file=$1
	shift
	mkdir -p "$work/initrd/dev" "$work/initrd/proc" "$work/initrd/root"
	cp "$kernel/bin/busybox" "$work/initrd/"
	modprobe -C /dev/null -d "$kernel" -S "$release" --show-depends -a virtio_pci virtio_blk crc32c_generic ext4 "$@" |
		awk '$1 == "insmod" && !seen[$2]++ { print $2 }' |
		while read -r module; do
			cp "$module" "$work/initrd/"
			basename "$module"
		done >"$work/initrd/modules"
	cat >"$work/initrd/init" <<-'INIT'
		#!/busybox sh
		/busybox mount -t proc proc /proc
		mount -t devtmpfs dev /dev
		for module in $(cat /modules); do insmod "/$module"; done
		mount -t ext4 -o ro "$(sed 's/.*root=\([^ ]*\).*/\1/' /proc/cmdline)" /root
		mount --move /dev /root/dev
		exec switch_root /root /sbin/init
	INIT
	chmod +x "$work/initrd/init"
	(cd "$work/initrd" && find . | cpio --quiet -o -H newc -R 0:0) >"$file"
}

# machine runs until the guest powers off or reboots.
machine() {
	quietly timeout --foreground 900 qemu-system-aarch64 -M virt -cpu cortex-a53 -accel tcg -smp 2 -m 768 \
		-nic none -display none -monitor none -serial stdio -no-reboot "$@" </dev/null
}
