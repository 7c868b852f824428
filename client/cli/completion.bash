# Bash completion for residua, residua-server and residua-worker. Commands, flags and choices are
# read from the program's own help.
# shellcheck shell=bash

_residua() {
  local current=$2 previous=$3 words=""
  local program=("${1/#\~/$HOME}")
  if ((COMP_CWORD > 1)) && [[ ${COMP_WORDS[1]} != -* ]]; then program+=("${COMP_WORDS[1]}"); fi
  local help
  help=$("${program[@]}" --help 2>/dev/null)

  if [[ $current == -* ]]; then
    words=$(grep -oE '^  (-[a-z],)?--[a-z-]+' <<<"$help" | tr , ' ')
  elif [[ $previous == --* ]]; then
    words=$(awk -v flag="$previous" '$1 == flag && $2 ~ /^[a-z0-9]/ { print $2 }' <<<"$help" | tr '|,' ' ')
  elif ((COMP_CWORD == 1)); then
    words=$(awk '/^  [a-z]+  / { print $1 }' <<<"$help")
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

# Where there is nothing to offer, the shell offers files.
complete -o default -F _residua residua residua-server residua-worker
