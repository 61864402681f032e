# This file talks to shell.py. A message is a kind and a text, each ended by a NUL. A reply is one
# line.
# Our own names start with __uft_, because ebuilds and eclasses share this shell's scope.

# Move the descriptors above 9, out of the range that scripts use by number.
eval "exec {__uft_messages}>&$1 {__uft_replies}<&$2 {__uft_carrier}<&$3 $1>&- $2<&- $3<&-" || exit
set --

__uft_send() {
	builtin printf '%s\0' "$@" >&"${__uft_messages}"
}

# Wait until the next file is in the shared temporary file, and set __uft_file to its path.
__uft_receive_file() {
	IFS= builtin read -r -u "${__uft_replies}" __uft_file || exit 1
	__uft_file+=${__uft_carrier}
}

# Fail, naming the innermost line of the ebuild or an eclass. The message ends the whole
# process group, so this works from a subshell too.
__uft_abort() {
	local __uft_frame __uft_place=
	for (( __uft_frame = 1; __uft_frame < ${#BASH_SOURCE[@]}; __uft_frame++ )); do
		if [[ ${BASH_SOURCE[__uft_frame]} == /proc/self/fd/* ]]; then
			__uft_place="${BASH_SOURCE[__uft_frame]}: line ${BASH_LINENO[__uft_frame - 1]}: "
			break
		fi
	done
	__uft_send die "${__uft_place}$1"
	exit 1
}
