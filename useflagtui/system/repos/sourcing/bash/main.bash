# This file sources the ebuild. Inside a function, `declare` would make its variables local.

(( __uft_with_functions )) && __uft_our_definitions=$(__uft_list_definitions)

case ${__uft_eapi} in
	[0-5]) __uft_compat=32 ;;
	[67]) __uft_compat=42 ;;
	8) __uft_compat=50 ;;
	*) __uft_compat=53 ;;
esac
# A bash older than the EAPI asks for can still read nearly every ebuild, so let it try.
if (( BASH_VERSINFO[0] * 10 + BASH_VERSINFO[1] >= __uft_compat )); then
	BASH_COMPAT=${__uft_compat:0:1}.${__uft_compat:1}
fi
# Bash 5.2 turned these on, and BASH_COMPAT does not turn them off.
shopt -u patsub_replacement globskipdots 2>/dev/null
(( __uft_eapi >= 6 )) && shopt -s failglob

__uft_receive_file
source "${__uft_file}" || __uft_source_failed "the ebuild" $?

set +eu
shopt -u failglob nocasematch
__uft_report_keys
(( __uft_with_functions )) && __uft_report_functions
__uft_send done ''
