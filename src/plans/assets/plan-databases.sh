# ---- Trusting the VLDB. vos reads from any vlserver, and one that has just started answers from an old copy.

# Sets lag to the reason that a reading may be old, and fails, unless every vlserver that answers follows the sync site.
in_step() {
  case $databases in *' '*) ;; *) return 0 ;; esac
  askers=
  for host in $databases; do
    ask_ubik "$host" </dev/null >/dev/null 2>&1 9>&- &
    askers="$askers $!"
  done
  wait $askers
  lag=$(cd "$folder/ubik" && awk "$sites"'
    function named(host) { return host in called ? called[host] : host }
    /^Host.s addresses are/ { for (at = 4; at <= NF; at++) owner[$at] = FILENAME }
    /^Local db version/ { answers[FILENAME] = 1; owner[FILENAME] = FILENAME }
    /^Last yes vote for .*\(sync site\)/ { votes[FILENAME] = 1 }
    /^I am sync site/ { leaders++; leader = FILENAME }
    /^Recovery state .*[7f]$/ { recovered = 1 }
    /^Server \(/ { peer = $0; sub(/^Server \( */, "", peer); sub(/ *\).*/, "", peer) }
    /dbcurrent=1, up=1 beaconSince=1/ { current = current " " peer }
    /dbcurrent=0, up=1/ { split(peer, word); behind = word[1] }
    END {
      for (at = split(current, word); at > 0; at--) if (word[at] in owner) kept[owner[word[at]]] = 1
      for (host in answers) if (host != leader && !(host in votes && host in kept)) behind = host
      if (leaders != 1 || !recovered) print "the VLDB has no sync site that is ready"
      else if (behind != "") print "the vlserver on " named(behind) " is not in step with the sync site"
    }' $databases) || lag='the answers of udebug could not be read'
  [ -n "$lag" ] || return 0
  for host in $databases; do rm -f "$folder/ubik/$host"; done
  return 1
}

# A server that stays down is asked every time, since it may come back, but it is not waited for as long.
ask_ubik() {
  patience=3
  if [ -f "$folder/ubik/$1" ] && ! grep -q '^Local db version' "$folder/ubik/$1"; then patience=0.5; fi
  udebug -server "$1" -port 7003 >"$folder/ubik/$1" &
  asker=$!
  { sleep $patience || sleep 1; kill -KILL $asker; } &
  wait $asker
  kill -KILL $!
}

# After it has given up once, it fails for the rest of the run.
await_databases() {
  [ ! -s "$folder/lag" ] || return 1
  tries=0
  until in_step; do
    [ "$tries" != 0 ] || say "    Waiting for about 5 minutes at most, because $lag."
    tries=$((tries + 1))
    [ "$tries" -le 50 ] || { say "$lag" >"$folder/lag"; return 1; }
    sleep 5
  done
}

# Ends the step or the clearing-up that calls it. Its note stays for the next run.
need_databases() { await_databases || exit $UNSURE; }

# A reading counts only if the vlservers were in step both before and after it.
ask_vldb() {
  for try in 1 2 3 4 5; do
    need_databases
    ask "$@"
    asked=$?
    if in_step; then return $asked; fi
  done
  say "$lag" >"$folder/lag"
  need_databases
}
