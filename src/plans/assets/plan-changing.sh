# ---- Changing the cell. A step keeps a note of what it has begun, so that the next run can clear up after it.

begin() {
  say "$1 $from $to ${replica_id:--} ${backup_id:--} ${last_clone:--} ${2:--}" >"$note" ||
    skip "$note cannot be written"
}

finish() {
  rm -f "$note"
  outcome=$DONE
}

noted() { grep -q "$1" "$note"; }

# vos runs in a session of its own where it can, so that it ends its work even if this script is killed.
change() {
  need_databases
  say "> vos $*" >>"$note"
  $detach vos "$@" -cell "$cell" -verbose $flags </dev/null >>"$note" 2>&1
  note_status $?
}

change_at() {
  verb=$1 where=$2
  shift 2
  change "$verb" -server "$(address "$where")" -partition "${where#*:}" "$@"
}

note_status() {
  printf '\n> status %s\n' "$1" >>"$note"
  return "$1"
}
