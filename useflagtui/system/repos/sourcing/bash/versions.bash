# This file implements ver_cut, ver_rs and ver_test.

# Split $1 into __uft_pieces: separator 0, component 1, separator 1, component 2 and so on.
# Any separator may be empty. A trailing one is followed by an empty component.
__uft_split_version() {
	local LC_ALL=C rest=$1 separator component
	__uft_pieces=()
	while [[ ${rest} ]]; do
		separator=${rest%%[A-Za-z0-9]*}
		rest=${rest:${#separator}}
		case ${rest} in
			[0-9]*) component=${rest%%[!0-9]*} ;;
			*) component=${rest%%[!A-Za-z]*} ;;
		esac
		rest=${rest:${#component}}
		__uft_pieces+=("${separator}" "${component}")
	done
}

# Set __uft_first and __uft_last from the range $1 (N, N- or N-M), going no further than $2.
__uft_read_range() {
	local syntax='^([0-9]+)(-([0-9]*))?$'
	[[ $1 =~ ${syntax} ]] || __uft_abort "${FUNCNAME[1]}: invalid range: $1"
	__uft_first=$(( 10#${BASH_REMATCH[1]} ))
	if [[ ${BASH_REMATCH[3]} ]]; then
		__uft_last=$(( 10#${BASH_REMATCH[3]} ))
		(( __uft_first <= __uft_last )) || __uft_abort "${FUNCNAME[1]}: backward range: $1"
	elif [[ ${BASH_REMATCH[2]} ]]; then
		__uft_last=$2
	else
		__uft_last=${__uft_first}
	fi
	(( __uft_last <= $2 )) || __uft_last=$2
}

# The __uft_order_* functions set __uft_order to -1, 0 or 1, and succeed when it is 0.
__uft_order_texts() {
	if [[ $1 == "$2" ]]; then
		__uft_order=0
		return 0
	fi
	[[ $1 < $2 ]] && __uft_order=-1 || __uft_order=1
	return 1
}

# Compare them as strings of equal length, since a number may be too long for bash's arithmetic.
__uft_order_numbers() {
	__uft_order_texts "${2//?/0}$1" "${1//?/0}$2"
}

__uft_order_fractions() {
	local left=$1 right=$2
	while [[ ${left} == *0 ]]; do left=${left%0}; done
	while [[ ${right} == *0 ]]; do right=${right%0}; done
	__uft_order_texts "${left}" "${right}"
}

__uft_order_components() {
	local IFS=. at
	local -a left=($1) right=($2)
	__uft_order_numbers "${left[0]}" "${right[0]}" || return
	for (( at = 1; at < ${#left[@]} && at < ${#right[@]}; at++ )); do
		if [[ ${left[at]} == 0* || ${right[at]} == 0* ]]; then
			__uft_order_fractions "${left[at]}" "${right[at]}" || return
		else
			__uft_order_numbers "${left[at]}" "${right[at]}" || return
		fi
	done
	__uft_order_numbers "${#left[@]}" "${#right[@]}"
}

__uft_order_suffixes() {
	local IFS=_ at
	local -A rank=([alpha]=1 [beta]=2 [pre]=3 [rc]=4 [end]=5 [p]=6)
	local -a left=(${1#_} end) right=(${2#_} end)
	for (( at = 0; at < ${#left[@]}; at++ )); do
		__uft_order_texts "${rank[${left[at]%%[0-9]*}]}" "${rank[${right[at]%%[0-9]*}]}" || return
		__uft_order_numbers "${left[at]##*[a-z]}" "${right[at]##*[a-z]}" || return
	done
}

__uft_order_versions() {
	local LC_ALL=C left right
	local syntax='^([0-9]+(\.[0-9]+)*)([a-z]?)((_(alpha|beta|pre|rc|p)[0-9]*)*)(-r([0-9]+))?$'
	[[ $1 =~ ${syntax} ]] || __uft_abort "ver_test: invalid version: $1"
	left=("${BASH_REMATCH[@]}")
	[[ $2 =~ ${syntax} ]] || __uft_abort "ver_test: invalid version: $2"
	right=("${BASH_REMATCH[@]}")
	__uft_order_components "${left[1]}" "${right[1]}" &&
		__uft_order_texts "${left[3]}" "${right[3]}" &&
		__uft_order_suffixes "${left[4]}" "${right[4]}" &&
		__uft_order_numbers "${left[8]}" "${right[8]}"
}

if (( __uft_eapi >= 7 )); then
	ver_cut() {
		local __uft_pieces __uft_first __uft_last at result=
		__uft_split_version "${2-${PV}}"
		__uft_read_range "${1-}" $(( ${#__uft_pieces[@]} / 2 ))
		for (( at = __uft_first ? 2 * __uft_first - 1 : 0; at < 2 * __uft_last; at++ )); do
			result+=${__uft_pieces[at]}
		done
		printf '%s\n' "${result}"
	}

	ver_rs() {
		local __uft_pieces __uft_first __uft_last at version=${PV}
		(( $# % 2 )) && version=${!#}
		__uft_split_version "${version}"
		while (( $# >= 2 )); do
			__uft_read_range "$1" $(( ${#__uft_pieces[@]} / 2 - 1 ))
			for (( at = __uft_first; at <= __uft_last; at++ )); do
				# Separator 0 exists only when the version starts with one.
				[[ ${at} == 0 && -z ${__uft_pieces[0]} ]] || __uft_pieces[2 * at]=$2
			done
			shift 2
		done
		printf '%s' "${__uft_pieces[@]}" $'\n'
	}

	ver_test() {
		local __uft_order
		(( $# == 2 )) && set -- "${PVR}" "$@"
		(( $# == 3 )) || __uft_abort "ver_test: expected 2 or 3 arguments"
		has "$2" -eq -ne -lt -le -gt -ge || __uft_abort "ver_test: invalid operator: $2"
		__uft_order_versions "$1" "$3" || :
		test "${__uft_order}" "$2" 0
	}
fi
