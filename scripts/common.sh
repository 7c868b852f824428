# Shared by the scripts, which all work from the top of the checkout.
# shellcheck shell=bash disable=SC2034
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

export RESIDUA_BUILD_DIR="${RESIDUA_BUILD_DIR:-$PWD/build}"
venv="$PWD/.venv"

fail() {
  echo "$(basename "$0"): $*" >&2
  exit 1
}

# Prints the comment at the top of the running script, and exits, if asked for help.
help_if_asked() {
  case "${1:-}" in
    -h | --help)
      sed -n '2,/^[^#]/s/^# \{0,1\}//p' "scripts/$(basename "$0")"
      exit 0
      ;;
  esac
}
