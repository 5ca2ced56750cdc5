# shellcheck shell=sh
# What the packaging tests share. They start in the top of the checkout.

PATH=$PATH:/usr/sbin:/sbin
checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' INT TERM

step() { echo "== $*"; }

fail() {
	[ ! -e "$work/log" ] || tail -n 80 "$work/log"
	echo "FAIL: $*" >&2
	exit 1
}

# quietly keeps a command's output in the log, for fail, saw and never_saw.
quietly() { "$@" >"$work/log" 2>&1 || fail "$*"; }

saw() {
	for text; do grep -aqF -- "$text" "$work/log" || fail "the output lacks: $text"; done
}

never_saw() { ! grep -aqF -- "$1" "$work/log" || fail "the output has: $1"; }

# clone makes a checkout of the last commit, which borrows this one's sysroots.
clone() {
	quietly git clone "file://$checkout" "$1"
	if [ -d "$checkout/.tools/sysroot" ]; then
		mkdir "$1/.tools"
		cp -a "$checkout/.tools/sysroot" "$1/.tools/"
	fi
}

# next_version DEB OUT makes the same package under a later version.
next_version() {
	dpkg-deb --raw-extract "$1" "$work/next"
	sed -i '/^Version:/s/$/+next/' "$work/next/DEBIAN/control"
	quietly dpkg-deb --root-owner-group -Znone --build "$work/next" "$2"
}
