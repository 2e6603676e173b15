# ---- Running the steps, and saying what became of them.

DONE=0 SKIPPED=10 FAILED=11 GONE=12 EARLIER=13 UNSURE=14

say() { printf '%s\n' "$*"; }

has() { case " $1 " in *" $2 "*) ;; *) return 1 ;; esac; }

leave() {
  say "    $2"
  say "  $name on $from. $2" >>"$folder/left"
  exit "$1"
}

skip() { leave $SKIPPED "Skipped: $1."; }

gone() {
  say "    Skipped: $1."
  exit $GONE
}

fail() {
  awk '/^> vos / { count = 0 } NF && !/ done$|^> / { line[++count] = $0 }
    END { for (at = 1; at <= count && at <= 12; at++) print "    | " line[at] }' "$note"
  clear_up || leave $FAILED "Failed: $1. What it left could not be cleared up yet; see $note."
  leave $FAILED "Failed: $1."
}

# A step runs in a shell of its own that ignores signals, so that a request to stop waits for the end of the volume.
run_step() {
  [ -z "$stop" ] || end early
  kind=$1 id=$2 name=$3 from=$4 to=$5 note="$folder/begun/$2"
  shift 5
  options=$* step=$((step + 1))
  say "[$step/$steps] $kind $name: $from -> $to"
  (
    trap '' HUP INT QUIT PIPE TERM
    outcome=$EARLIER was_released= last_clone=
    [ ! -f "$note" ] || skip "what an earlier step left could not be cleared up yet; see $note"
    "${kind}_step"
    exit $outcome
  )
  case $? in
    $DONE) moved=$((moved + 1)) failures=0 ;;
    $EARLIER) earlier=$((earlier + 1)) && say '    It was done before.' ;;
    $GONE) absent=$((absent + 1)) ;;
    $SKIPPED | $UNSURE) left=$((left + 1)) ;;
    $FAILED) left=$((left + 1)) failed=$((failed + 1)) failures=$((failures + 1)) ;;
    *) left=$((left + 1)) stop='a step was killed' ;;
  esac
  [ "$failures" -lt 3 ] || stop='three steps in a row have failed'
  [ ! -s "$folder/lag" ] || stop=$(cat "$folder/lag")
}

start() {
  step=0 moved=0 failed=0 earlier=0 absent=0 left=0 failures=0 stop= detach=
  case ${1-} in -h | -help | --help) die 'It runs the plan. Any arguments, such as -localauth, are given to vos.' ;; esac
  command -v vos >/dev/null || die 'vos is not on the PATH.'
  case $databases in
    *' '*) command -v udebug >/dev/null || die 'udebug, which tells whether the VLDB is current, is not on the PATH.' ;;
  esac
  # Steps may have been deleted from the file.
  if [ -f "$0" ]; then steps=$(grep -c '^move_[a-z]* [0-9]' "$0"); fi
  if command -v setsid >/dev/null; then detach=setsid; fi
  open_folder
  take_turn
  find_rights "$*"
  rm -rf "$folder/ids" "$folder/ubik" "$folder/lag" && mkdir "$folder/ids" "$folder/ubik" &&
    : >"$folder/left" && : >"$folder/silent" || die "Cannot write in $folder."
  await_databases || die "The script cannot start, because $lag. Run afs-exporter check."
  trap 'stop="it was asked to stop"' HUP INT PIPE TERM
  for id in $(ls "$folder/begun"); do
    note="$folder/begun/$id"
    say "Clearing up after an earlier run, which was at volume $id."
    (trap '' HUP INT QUIT PIPE TERM && clear_up) || say "    That is not possible yet; see $note."
  done
  say "Steps in $cell: $steps. Ctrl-C stops the script when the current volume is done."
}

die() {
  say "$1 Nothing was changed." >&2
  exit 2
}

# The folder is local, since a home in AFS may be the very volume that is being moved.
open_folder() {
  umask 077
  parent=${AFS_PLAN_DIR:-/var/tmp/afs-exporter-plans-$(id -u)}
  mkdir -p "$parent" && [ -n "$(find "$parent" -prune -type d -user "$(id -u)" ! -perm -020 ! -perm -002)" ] ||
    die "Only you must be able to write in $parent. Set AFS_PLAN_DIR to such a local folder."
  folder="$parent/$cell_key" answer="$parent/$cell_key/answer"
  mkdir -p "$folder/begun" || die "Cannot write in $folder."
}

# A run holds a named pipe open, and so does each vos that it starts. Reading it ends when they have all ended.
take_turn() {
  rm -f "$folder/pipe.$$" && mkfifo "$folder/pipe.$$" && exec 9<>"$folder/pipe.$$" || die "Cannot make a pipe in $folder."
  turn=1
  until ln "$folder/pipe.$$" "$folder/turn.$turn" 2>/dev/null; do
    [ -p "$folder/turn.$turn" ] || die "Cannot make a link in $folder."
    [ -p "$folder/turn.$((turn + 1))" ] || {
      (sleep 2 >/dev/null 2>&1 && say 'Waiting for another run in this cell, or for the last vos of one that was killed.') 9>&- &
      (exec 8<>"$folder/turn.$turn" 7<"$folder/turn.$turn" 8>&- 9>&- && cat <&7)
      kill $! 2>/dev/null
    }
    turn=$((turn + 1))
  done
  rm -f "$folder/pipe.$$"
}

# It uses what the plan was made with. Failing that, it uses a token, or else the key of the server that it runs on.
find_rights() {
  if has "$1" -localauth || has "$1" -noauth; then planned_rights=; fi
  for rights in "$planned_rights" '' -localauth; do
    flags="$rights $planned_flags $1"
    if ask listaddrs && ! grep -q unauthenticated "$folder/error"; then
      [ "$rights" = "$planned_rights" ] || say "Using ${rights:-your token}."
      return 0
    fi
    [ "$rights" != "$planned_rights" ] || reason=$(sed -n 1p "$folder/error")
  done
  die "Cannot reach $cell as an administrator ($reason). Get a token, or run this as root on a server."
}

# Says what the VLDB and the disks still have on a server or a partition, and fails unless that is nothing.
show_rest() {
  ask_vldb listvldb -nosort && { grep -q '^Total entries' "$answer" || cut_short; } || {
    say "The VLDB cannot be read: $(last_error)"
    return 1
  }
  awk -v area="$1" "$sites"'
    /^[^ ]/ { name = $1 }
    / R[WO] Site/ && (site($2, $4) == area || site($2, "") == area ":") { print "  " name, "(" $5 ")", "on", $4 }
    ' "$answer" >"$folder/rest"
  in_vldb=$(awk 'END { print NR }' "$folder/rest")
  list_ids "$1" || {
    say "Left on $1: $in_vldb in the VLDB. Its disks cannot be listed: $(last_error)"
    return 1
  }
  on_disk=$(grep -c '^[0-9]' "$answer")
  if [ "$in_vldb $on_disk" = '0 0' ]; then
    say "$1 is empty, in the VLDB and on disk."
    return 0
  fi
  say "Left on $1: $in_vldb in the VLDB, and $on_disk on disk, counting clones and backups."
  sed -n 1,20p "$folder/rest"
  return 1
}

advise() {
  for id in $(ls "$folder/begun"); do
    read -r kind from to rest <"$folder/begun/$id"
    say "Not yet cleared up: volume $id, from $from to $to; see $folder/begun/$id."
  done
  if [ -n "$(ls "$folder/begun")" ]; then
    say 'If one of those servers is down, start it. If the old one has crashed, also restart the volume server of the new'
    say 'one, which goes on waiting for the copy. If both are sound, mend the volume by hand, and delete its note.'
  fi
  if [ "$failed" != 0 ]; then
    say 'After a server has crashed or been restarted, a step can fail once more on a half-written file, which the server'
    say 'then salvages. So run this script again, even if this was a second run.'
  fi
}

end() {
  [ "${1-}" = early ] || steps=$step
  say ''
  say "Done: $moved. Done before: $earlier. No longer there: $absent. Left: $((left + steps - step))."
  cat "$folder/left"
  status=0
  [ $((left + steps - step)) = 0 ] && [ -z "$(ls "$folder/begun")" ] || status=1
  advise
  if [ "${1-}" = early ]; then
    say "The script has stopped, because $stop. Run it again to go on."
    exit 1
  fi
  [ "$unplaced" = 0 ] || say "The plan had no sure place for $unplaced; the top of this script says why."
  for area in $emptied; do (show_rest "$area") || status=1; done
  [ ! -s "$folder/lag" ] || say "The VLDB cannot be trusted, because $(cat "$folder/lag")."
  [ "$status" = 0 ] || say 'Run this script again when the causes are mended, or make a new plan.'
  exit $status
}
