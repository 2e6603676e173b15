# ---- Checks. One that fails ends the step, with nothing more changed.

check_entry() {
  read_entry || skip "the VLDB cannot be read: $(last_error)"
  [ -n "$entry_name" ] || gone 'it has been deleted'
}

check_entry_is_idle() {
  [ "$entry_name" = "$name" ] || skip "it is now called $entry_name, and the policy may want it elsewhere"
  [ -z "$lock" ] || skip "its entry is locked ($lock)"
  [ -z "$releasing" ] || skip 'a release of it runs or has failed, and finishing that may publish changes'
}

check_volume() {
  read_volume "$1" "$2"
  [ "$state" = on-line ] || skip "volume $1 on $2 is $state"
}

# A silent server takes minutes to time out, so it is asked only once.
check_space() {
  if grep -qxF "$1" "$folder/silent"; then skip "$1 did not answer earlier in this run"; fi
  ask partinfo -server "$(address "$1")" -partition "${1#*:}" || {
    say "$1" >>"$folder/silent"
    skip "$1 does not answer: $(last_error)"
  }
  set -- $(sed -n 's/.*: \([0-9]*\) K blocks out of total \([0-9]*\).*/\1 \2/p' "$answer")
  [ $# = 2 ] || skip 'the answer of vos partinfo was not understood'
  free=$1 size=$2
}

check_room() {
  check_space "$to"
  awk "BEGIN { exit !($size - $free + $1 < $size * $full_percent / 100) }" ||
    skip "$to would be $full_percent% full or more"
}

check_not_in_use() {
  for pause in 2 4 0; do
    open=$(transactions "$from" "$id $replica_id $backup_id") || skip "$from does not answer: $(last_error)"
    [ -n "$open" ] || return 0
    sleep $pause
  done
  skip 'another vos command is at work on it'
}

# vos would overwrite a copy that the VLDB does not know, or fail on it later. The list of a server's ids is kept for
# the run, because it can be long.
check_no_stray() {
  ids="$folder/ids/${to%:*}"
  if [ "$1" = cached ] && [ -f "$ids" ] && [ -z "$(strays)" ]; then return 0; fi
  list_ids "${to%:*}" || skip "${to%:*} cannot be listed: $(last_error)"
  cp "$answer" "$ids"
  set -- $(strays)
  [ $# = 0 ] || skip "$2 holds a copy of volume $1 that is not in the VLDB"
}

strays() {
  awk -v server="${to%:*}" -v id="$id" -v replica="$replica_id" -v backup="$backup_id" \
    -v home="$home" -v replicas=" $replicas " '
    /^Total number/ { site = server ":" $(NF - 1); sub(/:$/, "", site) }
    NF == 1 && ($1 == replica ? !index(replicas, " " site " ") : ($1 == id || $1 == backup) && site != home) {
      print $1, site
    }' "$ids"
}
