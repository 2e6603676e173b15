# ---- Clearing up after a step that failed or was killed. It touches only what the step's note shows to be its own.

clear_up() (
  read -r kind from to old_replica_id old_backup_id earlier_clone wants_backup <"$note" || { rm -f "$note"; exit; }
  was_held=
  read_entry || exit
  if [ -n "$entry_name" ]; then
    let_go && read_entry && [ -z "$lock" ] && "clear_up_$kind" || exit
  fi
  rm -f "$note"
)

# Says why the clearing-up goes no further, and fails.
keep() {
  say "    Nothing more is cleared up, because $1."
  return 1
}

# Ends the transactions and the lock that the step's last command has left.
let_go() {
  set -- $(awk '/^> vos / { verb = $3; status = 255; refused = 0 } /^> status / { status = $3 }
    /Could not lock|is already locked/ { refused = 1 } END { print status + 0, refused ? "none" : verb }' "$note")
  last_status=$1
  [ "$last_status" != 0 ] || return 0
  case "${2-}:$lock" in
    *: | *:'no reason given') own_lock= ;;
    move:move | backup:backup | restore:dump* | *site:delete* | remove:delete* | changeloc:delete*) own_lock=yes ;;
    *) keep "its entry has someone else's lock ($lock), so the open transactions may be theirs too" || return 1 ;;
  esac
  # A vos that ends by itself ends its transactions on the real volume, so any that is open there is another's.
  if [ "$kind" = volume ]; then
    at_source="$(temporary_clone)" at_target=
    [ "$home" = "$to" ] || at_target=$id
    [ "$last_status" -le 128 ] || at_source="$at_source $id $old_backup_id" at_target="$id $old_backup_id $backup_id"
  else
    at_source= at_target=
    has "$replicas" "$to" || at_target=$old_replica_id
    [ "$last_status" -le 128 ] || at_source=$old_replica_id at_target="$old_replica_id $id"
  fi
  wait_until_idle "$from" "$at_source" || return 1
  on_source=$idle
  if [ "${from%:*}" = "${to%:*}" ]; then
    # Both copies have one id, and either may serve once it is let go. So no time must pass between the two.
    wait_until_idle "$to" "$at_target" && end_transactions "$from" $on_source $idle || return 1
    was_held=${on_source:+$idle}
  else
    end_transactions "$from" $on_source || return 1
  fi
  if [ -n "$own_lock" ]; then ask unlock -id "$id" || return 1; fi
  if [ "${from%:*}" != "${to%:*}" ]; then
    # The users' volume comes first, since the other server may be the reason that the step failed.
    if [ "$kind $home" = "volume $from" ]; then bring_source_back || return 1; fi
    wait_until_idle "$to" "$at_target" && end_transactions "$to" $idle || return 1
  fi
  note_status 0
}

# wait_until_idle SITE IDS sets idle to the transactions on those volumes. A server goes on with a copy after its vos
# has gone. If the lock is for a move, any copy from the old partition may be someone else's move of this volume.
wait_until_idle() {
  before=unknown waited=0 watched=none
  if [ "$lock" = move ] && [ "$1" = "$from" ]; then watched=Forward; fi
  while :; do
    open=$(transactions "$1" "$2" $watched) || return 1
    case $open in *working*) ;; "$before") break ;; esac
    if [ "$waited" = 240 ]; then
      say "    If vos status of ${1%:*} shows that the copy receives no more packets, restart its volume server."
      return 1
    fi
    [ "$waited" != 10 ] || say "    Waiting for ${1%:*} to end a copy that is under way, for up to 4 minutes."
    before=$open waited=$((waited + 1))
    sleep 1
  done
  idle=$(say "$open" | awk -v ids=" $2 " 'NF && index(ids, " " $2 " ") { print $1 }')
}

end_transactions() {
  server=$(address "$1")
  shift
  for number in "$@"; do ask endtrans -server "$server" -transaction "$number" || return 1; done
}

temporary_clone() { sed -n 's/^Starting transaction on the cloned volume \([0-9][0-9]*\).*/\1/p' "$note" | sed -n 1p; }

bring_source_back() {
  noted 'Setting volume flags on old source' && ! noted '^> source is back' || return 0
  read_volume "$id" "$from"
  if [ "$state" != on-line ]; then
    ask online -server "$(address "$from")" -partition "${from#*:}" -id "$id" || return 1
  fi
  say '> source is back' >>"$note"
}

# Clients name only the server. So after the last copy of a move within one, they may be using either partition,
# whatever the VLDB says. The copy that serves is kept, but only if the other cannot have been written to.
choose_copy() {
  read_copy "$id" "$to" || return 1
  new_state=$state
  read_volume "$id" "$from"
  both="both $from and $to have a copy, and users may have written to either"
  # A power cut or a full disk can cost a note its last lines, so a copy that serves counts whatever the note says.
  if [ "$new_state" = on-line ] || { [ "$new_state" != 'not to be found' ] && noted 'dump from source to dest'; }; then
    if [ "$new_state" = on-line ] && [ "$state" != on-line ]; then
      [ -n "$was_held" ] || noted 'Setting volume flags on new source' || keep "$both" || return 1
      change_at changeloc "$to" -id "$id" && read_entry
      return
    fi
    [ -n "$was_held" ] || keep "$both" || return 1
  fi
  discard "$id" "$to" && bring_source_back
}

clear_up_volume() {
  if [ "$home" = "$from" ] && [ "${from%:*}" = "${to%:*}" ]; then choose_copy || return 1; fi
  # No copy is removed unless the one that the VLDB names is on-line.
  read_volume "$id" "$home"
  [ "$state" = on-line ] || keep "the volume on $home is $state" || return 1
  home_updated=$updated
  clone=$(temporary_clone)
  if [ -z "$clone" ] && noted 'Cloning source volume' && [ "$last_clone" != "$earlier_clone" ]; then
    clone=$last_clone
    read_copy "$clone" "$from" || return 1
    case $volume_name in '' | move-clone-temp) ;; *) clone= ;; esac
  fi
  [ -z "$clone" ] || discard "$clone" "$from" || return 1
  if [ "$home" != "$to" ] && noted 'Creating the destination volume'; then
    check_spare "$to" && discard "$id" "$to" || return 1
  fi
  if [ "$home" != "$from" ] && { noted 'Setting volume flags on new source' || noted '^> vos changeloc'; }; then
    check_spare "$from" && discard "$old_backup_id" "$from" && discard "$id" "$from" || return 1
  fi
  if [ "$home" = "$to" ] && [ "$wants_backup" = backup ]; then change backup -id "$id"; fi
}

# Hours may have passed, in which someone has restored the volume from tape, or pointed the VLDB back at the old copy.
check_spare() {
  list_ids "$1" || return 1
  is_listed "$id" || return 0
  if [ "$1" = "$to" ] && noted '^Releasing lock on VLDB entry.* done'; then
    keep "the volume has been in use on $to, and that copy may have changes that the one on $home lacks"
  else
    read_copy "$id" "$1" || return 1
    [ "${updated:-0}" -le "$home_updated" ] || keep "the copy on $1 has later changes than the one on $home"
  fi
}

clear_up_replica() {
  is_own=
  if noted '^> vos restore' || noted '^> vos clone'; then is_own=yes; fi
  if ! has "$replicas" "$to"; then
    [ -n "$is_own" ] && [ -n "$released" ] || return 0
    list_ids "$to" || return 1
    is_listed "$old_replica_id" || return 0
    for site in $released; do
      read_volume "$old_replica_id" "$site"
      [ "$state" != on-line ] || break
    done
    [ "$state" = on-line ] || keep "no replica is on-line, so the copy on $to may be the last" || return 1
    discard "$old_replica_id" "$to"
  elif has "$released" "$to" && has "$released" "$from"; then
    old_state=
    if new_replica_serves; then
      change_at remove "$from" -id "$replica_id"
    else
      # A release has overtaken the copy, which must not go on serving what was published before.
      [ -n "$is_own" ] && [ "$old_state" = on-line ] && change_at remove "$to" -id "$replica_id"
    fi
  fi
}

# discard ID SITE removes a copy that the step has made or left, and that the VLDB does not have there.
discard() {
  list_ids "$2" || return 1
  if is_listed "$1"; then change_at zap "$2" -id "$1"; fi
}
