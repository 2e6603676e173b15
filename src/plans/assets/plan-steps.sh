# ---- The two kinds of step. Each first checks that the cell is still as the plan expects.

# move_volume ID NAME FROM TO [with-backup] [with-clone]
move_volume() { run_step volume "$@"; }

# move_replica ID NAME FROM TO
move_replica() { run_step replica "$@"; }

volume_step() {
  check_entry
  [ -n "$home" ] || gone 'it has no read/write volume now'
  if [ "$home" = "$to" ]; then
    # An earlier run got this far.
    if has "$options" with-backup && [ -z "$backup_id" ]; then
      check_entry_is_idle
      begin volume backup
      change backup -id "$id" || fail 'its backup volume could not be made'
      finish
    fi
  else
    [ "$home" = "$from" ] || gone "it has been moved to $home"
    check_entry_is_idle
    move_read_write
  fi
  if has "$options" with-clone && has "$replicas" "$from"; then replica_step; fi
}

move_read_write() {
  for site in $replicas; do
    if [ "${site%:*}" = "${to%:*}" ] && [ "$site" != "$to" ]; then
      skip "it now has a replica on $site, so no release would work after the move"
    fi
  done
  if has "$replicas" "$from" && ! has "$options" with-clone && ! has "$replicas" "$to"; then
    skip 'it now has a clone beside it, which the plan does not provide for'
  fi
  check_space "$from"
  source_free=$free
  check_not_in_use
  clone_version=
  if has "$released" "$from"; then
    check_volume "$replica_id" "$from"
    clone_version="$updated $counter $replica_id" clone_kilobytes=$kilobytes
  fi
  check_volume "$id" "$from"
  # Dates count in seconds. The count of updates also tells of a write in the second of the release.
  need=$kilobytes was_released=
  if [ "$clone_version" = "$updated $counter $last_clone" ]; then
    was_released=yes
  elif [ -n "$clone_version" ] && has "$options" with-clone; then
    need=$((need + clone_kilobytes))
  fi
  check_room "$need"
  check_no_stray cached

  # A move makes a temporary clone, unless there is no room for one. The volume is then busy until it has moved.
  live=
  [ "$source_free" -gt $((256 + files / 4)) ] || live=-live
  begin volume "${backup_id:+backup}"
  change move -id "$id" -fromserver "$(address "$from")" -frompartition "${from#*:}" \
    -toserver "$(address "$to")" -topartition "${to#*:}" $live || fail 'vos move failed'
  # A move deletes the backup volume.
  [ -z "$backup_id" ] || change backup -id "$id" || change backup -id "$id" || fail 'it has moved, but has no backup volume'
  finish
}

# A release would publish whatever is in the read/write volume, so the new site is made from what is published now.
replica_step() {
  check_entry
  if ! has "$replicas" "$from"; then
    has "$replicas" "$to" || gone "it has no replica on $from now"
    return 0
  fi
  check_entry_is_idle
  [ "$home" != "$from" ] || skip 'this replica is the clone beside its read/write volume, which has not moved'
  for site in $home $replicas; do
    if [ "${site%:*}" = "${to%:*}" ] && [ "$site" != "$to" ]; then
      skip "it has a site on $site, and a server cannot have another one on $to"
    fi
  done

  if has "$released" "$from" && has "$released" "$to"; then drop_empty_site; fi

  if ! has "$released" "$from"; then
    # The old site has never been released to, and the new one waits for the same release.
    check_room 0
    begin replica
    has "$replicas" "$to" || change_at addsite "$to" -id "$id" || fail 'vos addsite failed'
    change_at remsite "$from" -id "$id" || fail 'vos remsite failed'
  elif has "$replicas" "$to"; then
    check_space "$from"
    check_not_in_use
    new_replica_serves || skip "$problem"
    begin replica
    remove_old_replica || fail "$problem"
  else
    check_space "$from"
    check_not_in_use
    check_volume "$replica_id" "$from"
    check_no_stray fresh
    add_new_replica
    remove_old_replica || fail "$problem"
  fi
  finish
}

# Clients are sent to the new site even if its volume has been lost. Without the site, the step starts afresh.
drop_empty_site() {
  check_space "$to"
  list_ids "$to" || skip "$to cannot be listed: $(last_error)"
  if is_listed "$replica_id"; then return 0; fi
  check_not_in_use
  check_volume "$replica_id" "$from"
  say "    The VLDB has a site on $to with no volume, so that replica is made again."
  begin replica
  change_at remsite "$to" -id "$id" || fail 'vos remsite failed'
  finish
  check_entry
  check_entry_is_idle
}

add_new_replica() {
  published="$updated $files $kilobytes" need=$kilobytes
  if [ "$created" -gt "$updated" ]; then was_released=yes; fi
  if [ "$home" = "$to" ] && [ -n "$was_released" ] && is_unchanged; then
    # A clone takes next to no room. No client sees it until the volume is known not to have changed meanwhile.
    check_space "$to"
    begin replica
    change_at clone "$to" -id "$id" -toname "$name.readonly" -toid "$replica_id" -readonly || fail 'vos clone failed'
    if is_unchanged; then
      change_at addsite "$to" -id "$id" -valid || fail 'vos addsite failed'
      return 0
    fi
    discard "$replica_id" "$to" || fail 'its new clone could not be removed'
    finish
  fi
  check_room "$need"
  if [ "$home" = "$to" ]; then say '    It may have unreleased changes, so the published replica is copied. Nothing is released.'; fi
  begin replica
  copy_replica || fail 'the replica could not be copied'
}

is_unchanged() {
  read_volume "$id" "$home"
  [ "$state $updated $files $kilobytes" = "on-line $published" ]
}

# vos restore adds the site to the VLDB when the copy is whole and on-line, and not before.
copy_replica() {
  need_databases
  say "> vos restore of $replica_id from $from to $to" >>"$note"
  $detach vos dump -id "$replica_id" -server "$(address "$from")" -partition "${from#*:}" \
    -cell "$cell" $flags </dev/null 2>>"$note" |
    $detach vos restore -server "$(address "$to")" -partition "${to#*:}" -name "$name" -id "$replica_id" \
      -readonly -overwrite full -creation dump -lastupdate dump -cell "$cell" $flags >>"$note" 2>&1
  note_status $?
}

# The old site goes only when the new one is in the VLDB, on-line, and of the same release.
remove_old_replica() {
  new_replica_serves || return 1
  problem='vos remove failed'
  ! has "$replicas" "$from" || change_at remove "$from" -id "$replica_id"
}

new_replica_serves() {
  problem="the site on $to is not released, or the entry is locked, so the replica on $from stays"
  read_entry && [ -z "$lock$releasing" ] && [ "$home" != "$from" ] && has "$released" "$to" || return 1
  read_volume "$replica_id" "$from"
  old_state=$state old_updated=$updated
  read_volume "$replica_id" "$to"
  problem="the replica on $to is $state, so the one on $from stays"
  [ "$state" = on-line ] || return 1
  case $old_state in
    on-line | off-line)
      problem="the replica on $to is of another release, so the one on $from stays"
      [ "$updated" = "$old_updated" ]
      ;;
    *)
      # Only one that is gone from its disk, as after a vos remove that was killed, cannot be of a later release.
      problem="the replica on $from is $old_state, so it cannot be compared with the one on $to, and stays"
      list_ids "$from" && ! is_listed "$replica_id"
      ;;
  esac
}
