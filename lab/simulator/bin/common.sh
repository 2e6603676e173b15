# What the stand-ins share. They run many times a second, so the usual path starts no process but the last `cat`.
# Each defines `unreachable`, which prints the real tool's complaint and exits as it does.
PATH=/usr/bin:/bin:$PATH
dir=${0%/*}/..
. "$dir/settings"

sleeper=
trap '[ -z "$sleeper" ] || kill "$sleeper" 2>/dev/null; exit 143' TERM INT HUP

if $log_calls; then
  trap '{ printf "%s\n" "end	$$	$(clock)" >>"$dir/calls.log"; } 2>/dev/null' EXIT
  IFS='	'
  printf '%s\n' "start	$$	$(clock)	$0	$*" >>"$dir/calls.log"
  unset IFS
fi

# In the background, so that a signal is acted on at once.
pause() {
  sleep "$1" >/dev/null 2>&1 &
  sleeper=$!
  wait $sleeper
  sleeper=
}

bad_flag() {
  echo "${0##*/}: Unrecognized or ambiguous switch '$1'; type '${0##*/} -help' for detailed help" >&2
  exit 255
}

# read_fault ADDRESS COMMAND: the most specific fault wins.
read_fault() {
  fault_kind= fault_seconds= fault_bytes= fault_status=
  for fault_file in "$dir/faults/$1@$2" "$dir/faults/$1@${2%:*}" "$dir/faults/$1@"; do
    if [ -f "$fault_file" ]; then
      command . "$fault_file" 2>/dev/null
      return 0
    fi
  done
}

# reach ADDRESS COMMAND PATIENCE: sets $at to the server's folder, and fails if it does not answer in PATIENCE seconds.
reach() {
  address=$1 patience=$3
  [ ! -f "$dir/aliases/$1" ] || read -r address <"$dir/aliases/$1"
  at=$dir/servers/$address
  read_fault "$address" "$2"
  while [ "$fault_kind" = silent ] && [ "$patience" -gt 0 ]; do
    pause 1
    patience=$((patience - 1))
    read_fault "$address" "$2"
  done
  [ -z "$fault_seconds" ] || pause "$fault_seconds"
  [ "$fault_kind" != silent ] && [ "$fault_kind" != refused ] && [ -f "$at/version" ]
}

# answer FILE...: prints them and exits.
answer() {
  [ -f "$1" ] || unreachable
  case $fault_kind in
    cut)
      cat "$@" 2>/dev/null | head -c "${fault_bytes:-$(($(cat "$@" | wc -c) / 2))}"
      exit "${fault_status:-0}" ;;
    garbage)
      printf '\001\377<html>%%s 12 34\n\376\000 not what was asked for\n'
      exit 0 ;;
  esac
  $log_calls || exec cat "$@"
  cat "$@"
  exit
}
