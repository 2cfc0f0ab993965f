# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# What "kernel" and "root" share: the cache, and the way to Debian's packages.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/mcdata
PATH=$PATH:/usr/sbin:/sbin

die() {
	echo "${0##*/}: $*" >&2
	exit 1
}

# $apt holds the options for apt-get and apt-cache.
native_apt() {
	apt=(-o APT::Sandbox::User="$(id -un)")
}

# foreign_apt ARCH: look at Debian as an empty machine of that architecture
# would. This machine's own index and dpkg know nothing of it.
foreign_apt() {
	local state=$cache/apt-$1

	mkdir -p "$state"/{lists,archives}/partial
	native_apt
	apt+=(-o APT::Architecture="$1" -o APT::Architectures="$1"
		-o Dir::State="$state" -o Dir::State::status=/dev/null
		-o Dir::Cache="$state" -o Debug::NoLocking=true)
	apt-get -qq "${apt[@]}" update
}

# download DIR PACKAGE...: the packages, with all that they depend on.
download() {
	local dir=$1

	shift
	apt-get -qq "${apt[@]}" -o Dir::Cache::Archives="$dir" install \
		--download-only --no-install-recommends "$@"
}

# extract DIR DEB...: unpack each file, and delete it.
extract() {
	local dir=$1 deb

	shift
	for deb; do
		dpkg-deb -x "$deb" "$dir"
		rm "$deb"
	done
}

# provide NAME FILL ARG...: print the entry NAME, which FILL makes once. An
# entry holds its own path, so it is built in place and marked when whole.
provide() {
	local dir=$cache/$1 fill=$2

	shift 2
	if [ ! -e "$dir/.complete" ]; then
		exec 9>"$dir.lock"
		flock -n 9 || { echo "Waiting for $dir" >&2 && flock 9; }
	fi
	if [ ! -e "$dir/.complete" ]; then
		rm -rf "$dir"
		mkdir "$dir"
		"$fill" "$dir" "$@" >&2
		touch "$dir/.complete"
	fi
	echo "$dir"
}

mkdir -p "$cache"
native_apt
