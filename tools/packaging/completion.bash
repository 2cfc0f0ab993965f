# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# Completion for mcdata(8). Every word comes from "mcdata help".

# The verbs in a help text are its lines of "  name  Summary".
_mcdata_verbs() {
	sed -nE '/^  mcdata /d; s/^  ([a-z][a-z-]*) +[A-Z].*/\1/p'
}

# A command's syntax, one word a line: its usage, and the tables of words after
# that, less their explanations.
_mcdata_syntax() {
	sed -nE -e "s/^  mcdata $1//p;t" -e 's/^ {4,8}([^ ]+( [^ ]+)*).*/\1/p' |
		tr -s ' ' '\n'
}

# The words of a syntax that are typed as they stand.
_mcdata_literals() {
	tr -d '[]{}' | tr '|' '\n' | grep -E '^[a-z][a-z0-9-]*$'
}

_mcdata() {
	local program=$1 current=$2 previous=$3
	local path=() word words help verbs syntax value

	COMPREPLY=()
	if [ "$previous" = --socket ]; then
		compopt -o default 2>/dev/null
		return
	fi
	help=$("$program" help 2>/dev/null) || return
	verbs=$(_mcdata_verbs <<<"$help")
	for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		[[ $'\n'$verbs$'\n' == *$'\n'"$word"$'\n'* ]] || continue
		path+=("$word")
		help=$("$program" help "${path[@]}")
		verbs=$(_mcdata_verbs <<<"$help")
	done

	if [[ $current == -* ]]; then
		words="--help --socket $(grep -oE -- '--[a-z][a-z-]+' <<<"$help")"
	elif [ -n "$verbs" ]; then
		words="$verbs help"
	else
		syntax=$(_mcdata_syntax "${path[*]}" <<<"$help")
		# The value that the last word takes: ADDR, or one|other.
		value=$(sed 's/^[[{]//; T; s/.*/[\n&/' <<<"${path[-1]}$syntax" |
			grep -xFA1 -- "$previous" | grep -m1 -E '^[A-Z]|.\|')
		case $value in
		FILE* | DIR*)
			compopt -o default 2>/dev/null
			return
			;;
		IF*) words="$(ls /sys/class/net) $(_mcdata_literals <<<"$value")" ;;
		?*) words=$(_mcdata_literals <<<"$value") ;;
		*) words=$(grep -vE '^[^[{].*\|' <<<"$syntax" | _mcdata_literals) ;;
		esac
	fi
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current" | sort -u)
}

complete -F _mcdata mcdata
