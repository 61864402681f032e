# Sources one of the demo's ebuilds and prints what Portage would save as environment.bz2.
# build_fixtures.py runs it as `bash fixture_environment.bash EBUILD ECLASS_FOLDER`, with P, PN,
# PV and the like exported. It is not Portage's ebuild.sh because that has no pkg-inherit.

set -e
__ebuild=$1 __eclasses=$2
__merged=( IUSE IUSE_RUNTIME REQUIRED_USE DEPEND RDEPEND PDEPEND BDEPEND IDEPEND )
declare -A __from_eclasses

# The eclass starts with the merged keys empty, and what it sets is kept aside for the end.
__source_eclass() {
	local ECLASS=$1 __key "${__merged[@]}"
	source "$2/$1.eclass"
	for __key in "${__merged[@]}"; do
		__from_eclasses[${__key}]+=${!__key:+ ${!__key}}
	done
	INHERITED+=${INHERITED:+ }$1
}

inherit() {
	local __name
	for __name; do __source_eclass "${__name}" "${__eclasses}"; done
}

pkg-inherit() {
	local __name
	for __name in "${@:-default}"; do __source_eclass "${__name}" "${__ebuild%/*}"; done
}

EXPORT_FUNCTIONS() {
	local __phase
	for __phase; do eval "${__phase}() { ${ECLASS}_${__phase} \"\$@\"; }"; done
}

__inherited_names=" $(compgen -v | while read -r __name; do echo -n "${__name} "; done)"
source "${__ebuild}"

for __key in "${__merged[@]}"; do
	if [[ ${__key} != IUSE_RUNTIME || -n ${!__key}${__from_eclasses[${__key}]} ]]; then
		declare "${__key}=${!__key}${__from_eclasses[${__key}]}"
	fi
done
: "${LICENSE=}" "${PROPERTIES=}" "${RESTRICT=}" "${SRC_URI=}"
unset -f __source_eclass inherit pkg-inherit EXPORT_FUNCTIONS

DEFINED_PHASES=
for __name in $(compgen -A function); do
	[[ ${__name} == @(src|pkg)_* ]] && DEFINED_PHASES+=" ${__name#*_}"
done
export DEFINED_PHASES=${DEFINED_PHASES:--} EAPI INHERITED=${INHERITED} KEYWORDS LICENSE SLOT

for __name in $(compgen -v); do
	case ${__name} in
		_* | BASH* | FUNCNAME | PIPESTATUS) ;;
		USE | USE_EXPAND) declare -p "${__name}" ;;
		*) [[ ${__inherited_names} == *" ${__name} "* ]] || declare -p "${__name}" ;;
	esac
done
declare -f
