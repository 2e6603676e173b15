# ---- Reading the cell. A site is SERVER:PARTITION.

ask() { vos "$@" -cell "$cell" -noresolve $flags </dev/null >"$answer" 2>"$folder/error"; }

last_error() { awk 'NF && !/unauthenticated/ { last = $0 } END { print last }' "$folder/error"; }

address() { say "$servers" | awk -v name="${1%:*}" '$1 == name { print $2; exit }'; }

# The start of an awk program, which turns an address and a partition into a site.
sites='BEGIN { count = split(ENVIRON["servers"], word); for (at = 1; at < count; at += 2) called[word[at + 1]] = word[at] }
  function site(host, partition) { return (host in called ? called[host] : host) ":" partition }'

# Sets the variables that it reads at its end. If the volume has been deleted, they are all empty.
read_entry() {
  if ask_vldb listvldb -name "$id"; then
    grep -q 'number of sites' "$answer" || return 1
  else
    grep -q 'no such entry' "$folder/error" "$answer" || return 1
    : >"$answer"
  fi
  awk "$sites"'
    NF && name == "" { name = $0; sub(/ $/, "", name); next }
    { for (at = 1; at < NF; at++) after[$at] = $(at + 1) }
    / RW Site/ { home = site($2, $4) }
    / RO Site/ { replicas = replicas " " site($2, $4) }
    / RO Site/ && !/Not released|Old release/ { released = released " " site($2, $4) }
    /-- (New|Old) release/ { releasing = "yes" }
    /LOCKED/ { lock = "no reason given" }
    /is locked for a/ { lock = $6 }
    END {
      OFS = "\n"
      print name, after["ROnly:"], after["Backup:"], home, replicas, released, releasing, lock
    }' "$answer" >"$folder/fields" || return 1
  {
    IFS= read -r entry_name
    for field in replica_id backup_id home replicas released releasing lock; do read -r $field; done
  } <"$folder/fields"
}

# read_volume ID SITE. Any listing makes a volume busy for a moment, so it asks again.
read_volume() {
  for pause in 1 2 4 0; do
    ask_vldb examine -id "$1" -format
    pick_volume "$1" "$2"
    [ "$state" = busy ] || return 0
    sleep $pause
  done
}

# read_copy ID SITE is the same for a copy that the VLDB does not have. It lists the whole partition.
read_copy() {
  ask listvol -server "$(address "$2")" -partition "${2#*:}" -format && pick_volume "$1" "$2"
}

# list_ids PLACE lists a site or a whole server. vos exits 0 even if its answer did not fit on the local disk.
list_ids() {
  case $1 in *:*) only="-partition ${1#*:}" ;; *) only= ;; esac
  ask listvol -server "$(address "$1")" $only -fast || return 1
  awk '/^Total number/ { seen = 1; due += $NF } /^[0-9]/ { due-- } END { exit !seen || due }' "$answer" || cut_short
}

is_listed() { grep -q "^$1 *\$" "$answer"; }

cut_short() {
  say "the answer of vos is empty or cut short, as when the disk of $folder is full" >"$folder/error"
  return 1
}

pick_volume() {
  awk -v id="$1" -v wanted="$2" "$sites"'
    $1 == "name" { name = $2 }
    $1 == "id" { is_it = 0; this = $2; this_name = name; name = "" }
    $1 == "serv" { host = $2 }
    $1 == "part" && this == id && site(host, $2) == wanted { is_it = 1; found = this_name }
    is_it && !($1 in value) { value[$1] = $2 }
    END {
      state = value["status"] == "OK" ? "on-line" : value["status"] == "" ? "not to be found" : tolower(value["status"])
      if (state == "on-line" && value["inUse"] != "Y") state = "off-line"
      if (value["needsSalvaged"] == "Y") state = "in need of salvage"
      OFS = "\n"
      print state, found, value["diskused"], value["filecount"], value["creationDate"], value["updateDate"]
      print value["spare2"], value["cloneID"]
    }' "$answer" >"$folder/fields"
  for field in state volume_name kilobytes files created updated counter last_clone; do read -r $field; done <"$folder/fields"
}

# transactions SITE IDS [PROCEDURE] prints those that are open on the volumes, or in that procedure, less a listing's.
transactions() {
  ask status -server "$(address "$1")" || return 1
  awk -v partition="${1#*:}" -v ids=" $2 " -v procedure="${3-none}" '
    $1 == "transaction:" { number = $2; is_it = 0; call = "idle" }
    $1 == "lastActiveTime:" { active = $5 }
    $1 == "volume:" { is_it = $4 == partition && $6 != "" && (index(ids, " " $2 " ") || $6 == procedure); volume = $2 }
    $1 == "packetRead:" { call = "working" }
    /^---/ && is_it { print number, volume, active, call; is_it = 0 }' "$answer"
}
