# This file loads eclasses, both from repositories and from the ebuild's own folder.

declare -A __uft_from_eclasses=()
__uft_inherited_directly=
__uft_depth=0

inherit() {
	local __uft_name
	for __uft_name; do
		# Skip an empty name, which comes from a quoted variable that is empty.
		[[ ${__uft_name} ]] || continue
		__uft_load_eclass inherit "${__uft_name}"
		(( __uft_depth )) || __uft_inherited_directly+=" ${__uft_name}"
	done
}

pkg-inherit() {
	local __uft_name __uft_eapi_before=${EAPI:-0}
	(( $# )) || set -- default
	for __uft_name; do
		__uft_load_eclass pkg-inherit "${__uft_name}"
		[[ ${EAPI:-0} == "${__uft_eapi_before}" ]] ||
			__uft_abort "pkg-inherit: ${__uft_name}.eclass may not change EAPI"
	done
}

EXPORT_FUNCTIONS() {
	(( __uft_depth )) || __uft_abort "EXPORT_FUNCTIONS is only for eclasses"
	__uft_exported+=("$@")
}

# $1 is the calling command (inherit or pkg-inherit), and $2 is the name of the eclass.
__uft_load_eclass() {
	local ECLASS=$2 __uft_depth=$(( __uft_depth + 1 )) __uft_file __uft_key
	local -a __uft_exported=()
	local -A __uft_outer=()
	(( __uft_depth <= __uft_deepest )) ||
		__uft_abort "$1: eclasses are nested more than ${__uft_deepest} deep"

	__uft_send "$1" "$2"
	__uft_receive_file

	# The eclass starts with these unset, and its caller gets its own values back.
	for __uft_key in "${__uft_accumulated_keys[@]}"; do
		[[ ${!__uft_key+set} ]] && __uft_outer[${__uft_key}]=${!__uft_key}
	done
	unset -v "${__uft_accumulated_keys[@]}"

	__uft_source_eclass || __uft_source_failed "$2.eclass" $?

	for __uft_key in "${__uft_accumulated_keys[@]}"; do
		[[ ${!__uft_key+set} ]] && __uft_from_eclasses[${__uft_key}]+=" ${!__uft_key}"
	done
	unset -v "${__uft_accumulated_keys[@]}"
	for __uft_key in "${!__uft_outer[@]}"; do
		printf -v "${__uft_key}" %s "${__uft_outer[${__uft_key}]}"
	done

	__uft_define_exported "$2"
	[[ " ${INHERITED-} " == *" $2 "* ]] || INHERITED+=" $2"
}

# This is a separate function, so that the eclass cannot see or shift its loader's arguments.
__uft_source_eclass() {
	source "${__uft_file}"
}

__uft_source_failed() {
	__uft_send failed "sourcing $1 failed with status $2"
	exit 1
}

__uft_define_exported() {
	local __uft_phase
	for __uft_phase in "${__uft_exported[@]}"; do
		declare -F "$1_${__uft_phase}" >/dev/null ||
			__uft_abort "EXPORT_FUNCTIONS: $1.eclass does not define $1_${__uft_phase}"
		eval "${__uft_phase}() { $1_${__uft_phase} \"\$@\"; }"
	done
}
