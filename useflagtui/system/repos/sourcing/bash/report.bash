# This file reports the metadata and functions that the ebuild defined.

__uft_report_keys() {
	local __uft_key __uft_phase __uft_defined=
	local -a __uft_report=()
	# Do this before adding the eclasses' values, because their DEPEND never implies an RDEPEND.
	(( __uft_eapi <= 3 )) && RDEPEND=${RDEPEND-${DEPEND}}
	for __uft_key in "${__uft_plain_keys[@]}" "${__uft_accumulated_keys[@]}"; do
		__uft_report+=(key "${__uft_key}=${!__uft_key}${__uft_from_eclasses[${__uft_key}]}")
	done
	for __uft_phase in "${__uft_phases[@]}"; do
		declare -F "${__uft_phase}" >/dev/null && __uft_defined+=" ${__uft_phase#*_}"
	done
	__uft_send "${__uft_report[@]}" \
		key "DEFINED_PHASES=${__uft_defined}" key "INHERIT=${__uft_inherited_directly}"
}

# Print "NAME LINE FILE" for every function. This distinguishes one of our helpers from an eclass's
# replacement with the same name.
__uft_list_definitions() (
	set -f
	IFS=$'\n'
	__uft_lines=($(declare -F))
	shopt -s extdebug
	declare -F -- "${__uft_lines[@]##* }"
)

__uft_report_functions() {
	local IFS=$'\n' __uft_definition
	local -a __uft_theirs=()
	set -f
	for __uft_definition in $(__uft_list_definitions); do
		[[ ${IFS}${__uft_our_definitions}${IFS} == *"${IFS}${__uft_definition}${IFS}"* ]] ||
			__uft_theirs+=("${__uft_definition%% *}")
	done
	(( ${#__uft_theirs[@]} )) || return 0
	__uft_send variables
	declare -p >&"${__uft_messages}"
	__uft_send ''
	__uft_send functions
	declare -f -- "${__uft_theirs[@]}" >&"${__uft_messages}"
	__uft_send ''
}
