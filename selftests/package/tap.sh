# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# A case is a function, which fails with the first of its commands that does.

# run_cases FUNCTION...: print TAP.
run_cases() {
	local number=0 failed=0 log name start

	log=$(mktemp)
	echo "1..$#"
	for name; do
		start=$SECONDS
		# In a condition, bash would ignore "set -e".
		(
			set -eEu -o pipefail
			trap 'echo "line $LINENO failed: $BASH_COMMAND" >&2' ERR
			"$name"
		) >>"$log" 2>&1
		# shellcheck disable=SC2181
		if [ $? != 0 ]; then
			tail -n 60 "$log" | sed 's/^/#   /'
			printf 'not '
			failed=1
		fi
		echo "ok $((++number)) $name # $((SECONDS - start)) s"
		: >"$log"
	done
	rm "$log"
	return $failed
}

# same GOT WANT
same() {
	[ "$1" = "$2" ] && return
	printf ' got: %s\nwant: %s\n' "$1" "$2"
	return 1
}

# says TEXT COMMAND...: it succeeds, and prints that.
says() {
	local output

	output=$("${@:2}") || return
	[[ $output == *"$1"* ]] || same "$output" "...$1..."
}

# refuses TEXT COMMAND...: it fails, and prints that.
refuses() {
	local output

	if output=$("${@:2}" 2>&1); then
		echo "this did not fail: ${*:2}"
		return 1
	fi
	says "$1" echo "$output"
}

# eventually COMMAND...
eventually() {
	local deadline=$((SECONDS + 300))

	until "$@" >/dev/null 2>&1; do
		if [ $SECONDS -gt $deadline ]; then
			"$@"
			return
		fi
		sleep 1
	done
}
