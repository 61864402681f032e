# This file defines the helpers that an ebuild may call in global scope, and forbids the others.

die() {
	local IFS=' '
	if (( __uft_eapi >= 6 )) && [[ ${1-} == -n ]]; then
		shift
		[[ ${__uft_nonfatal-} ]] && return 1
	fi
	__uft_abort "died${1:+: $*}"
}

has() {
	local __uft_wanted=${1-} __uft_item
	shift
	for __uft_item; do
		[[ ${__uft_item} == "${__uft_wanted}" ]] && return 0
	done
	return 1
}

if (( __uft_eapi <= 7 )); then
	hasq() { has "$@"; }
	hasv() { has "$@" && echo "$1"; }
fi

if (( __uft_eapi >= 4 )); then
	nonfatal() {
		local __uft_nonfatal=1
		"$@"
	}
fi

if (( __uft_eapi <= 8 )); then
	assert() {
		local __uft_statuses="${PIPESTATUS[*]}"
		[[ ${__uft_statuses} != *[1-9]* ]] || die "$@"
	}
else
	pipestatus() {
		local __uft_statuses=("${PIPESTATUS[@]}") __uft_status __uft_last_failure=0 IFS=' '
		[[ ${1-} == -v ]] && echo "${__uft_statuses[*]}"
		for __uft_status in "${__uft_statuses[@]}"; do
			(( __uft_status )) && __uft_last_failure=${__uft_status}
		done
		return "${__uft_last_failure}"
	}
fi

# These print nothing: nobody reads the output, and it would hide bash's last error message.
debug-print() { :; }
debug-print-function() { :; }
debug-print-section() { :; }
ebegin() { :; }
eend() { return "${1:-0}"; }
eerror() { :; }
einfo() { :; }
einfon() { :; }
elog() { :; }
eqawarn() { :; }
ewarn() { :; }

# These are forbidden because metadata may not depend on the system. They are still defined, so that
# an eclass which checks for a missing helper sees the same as under a package manager.
__uft_forbid() {
	local __uft_name
	for __uft_name; do
		eval "${__uft_name}() { __uft_abort '${__uft_name} is not allowed in global scope'; }"
	done
}
__uft_forbid use useq usev use_enable use_with best_version has_version
__uft_forbid adddeny addpredict addread addwrite
__uft_forbid diropts exeopts insopts libopts docompress dostrip
(( __uft_eapi >= 5 )) && __uft_forbid usex
(( __uft_eapi >= 6 )) && __uft_forbid get_libdir in_iuse

command_not_found_handle() {
	__uft_abort "external command in global scope: $1"
}
