/**
 * The messages that are worth an event, from the source of OpenAFS 1.6 to master. Only the part of a line that its
 * pattern matches is kept, so no pattern may reach as far as a file's name or a user's.
 */
import type { EventKind } from './event-kinds.js';

export interface Wording {
  kind: EventKind;
  summary: string;
  pattern: RegExp;
  /** The line does not name its volume, which is the one that the salvager last said it was working on. */
  isOfSalvage: boolean;
}

/** What a word in capitals between angle brackets stands for. */
const HOLES: Record<string, string> = {
  N: String.raw`-?\d{1,20}`,
  WORD: String.raw`[!-~]{1,80}`,
  TEXT: String.raw`[ -~]{0,120}`,
  ERRNO: String.raw`[A-Za-z][\w/ -]{1,60}`,
  VOLUME: String.raw`(?<volume>-?\d{1,10})`,
  NAME: String.raw`(?<name>[!-(*-~]{1,64})`,
  PARTITION: String.raw`(?<partition>/?vicep[a-z]{1,2})/?`,
  HEADER: String.raw`(?:(?<partition>/vicep[a-z]{1,2})/{1,2})?V(?<volume>\d{10})\.vo?l`,
  // Some versions put the address of the host's entry in memory first.
  CLIENT: String.raw`(?:[Hh]ost |connection )?(?:(?:0x)?[\dA-Fa-f]{1,16} )?\(?(?<client>\d{1,3}(?:\.\d{1,3}){3}):(?<port>\d{1,5})\)?`,
};

type Group = [kind: EventKind, summary: string, ...patterns: string[]];

const r = String.raw;

const OF_SERVERS: Group[] = [
  [
    'io_error',
    'The disk failed a read or a write',
    r`Really(?:Read|Write)\(\): \w+ failed device <WORD> inode <WORD>(?: \(volume=<VOLUME>\))? errno <N>`,
    r`Vn(?:Load|Store): Couldn't (?:read|write) vnode <N>, volume <VOLUME> \(<NAME>\)(?:; read <N> bytes, errno <N>| \(error <N>\))`,
    r`Vn(?:Load|Store): can't open index(?: file!| dev=<N>, i=<WORD>)`,
    r`VAllocVnode: can't grow vnode index: write failed`,
    r`VCreateVolume: Error <N> trying to write volume header for volume <VOLUME> on partition <PARTITION>`,
    r`ReadHeader: Failed to \w+ [\w ]{1,30} header file \(volume=<VOLUME>, inode=<WORD>\); errno=<N>`,
    r`CopyOnWrite(?::| failed:) (?:error fstating|Failed to open target vnode <N> in) volume <VOLUME>(?: \(errno = <N>\))?`,
    r`CopyOnWrite failed: volume <VOLUME> in partition <PARTITION> +\(tried reading <N>, read <N>, wrote <N>, errno <N>\)`,
    r`CheckLength: cannot (?:open inode|get size for inode) for fid <VOLUME>\.<N>\.<N>`,
    r`Volume : <VOLUME> vnode = <N> Failed to create inode: errno = <N>`,
    r`StoreData_RXStyle : Inode non-existent Fid = <VOLUME>\.<N>\.<N>`,
    r`SAFSS_Symlink FDH_PWRITE failed for len=<N>, Fid=<VOLUME>\.<N>\.<N>`,
    r`VUpdateVolume: error updating volume header, volume <VOLUME> \(<NAME>\)`,
    r`VCheckDetach: volume header update for volume <VOLUME> failed with errno <N>`,
    r`_?V(?:Read|Write)VolumeDiskHeader: Couldn't (?:open|read|write) header for volume <VOLUME>(?:\.$| \(errno (?!2\))<N>\)|, error = <N>)`,
    r`DumpFile: (?:Error reading|Premature EOF reading) inode <WORD> for vnode <N>(?:: <ERRNO>)?`,
    r`DumpVnode: dump: Unable to open inode <WORD> for vnode <N> \(volume <VOLUME>\); not dumped, error <N>`,
    r`WriteFile: Error writing \(<N>\) bytes to vnode <N>; <ERRNO>`,
    r`\*\*\* I/O error <N> when writing a tmp inode file`,
  ],
  [
    'dump_padded',
    'A dump, move or release put zeros in place of data that could not be read',
    r`DumpFile: Null padding file:? <N> bytes at offset <N>`,
  ],
  [
    'partition_unavailable',
    'A partition could not be used',
    r`VAttachPartitions: not attaching <PARTITION>(?:; either it is not a separate partition, or it failed to attach)?`,
    r`opendir on Partition <PARTITION> failed(?:, errno=<N>)?`,
    r`statfs of <PARTITION> failed in VSetPartitionDiskUsage(?: \(errno = <N>\))?`,
    r`VWalkVolumeHeaders: cannot open directory <PARTITION>`,
    r`VInitVnodes: Couldn't find file system <PARTITION>`,
    r`V(?:PreAttachVolumeById_r|AttachVolume): +Error getting partition \(<PARTITION>\)`,
  ],
  [
    'volume_damaged',
    'A volume is damaged, and needs a salvage',
    r`Volume <VOLUME> (?:now offline, must be salvaged|forced offline: +it needs salvaging|offline: needs salvage)`,
    r`Fid <VOLUME>\.<N>\.<N> has inconsistent length \(index <N>,? inode <N> ?\); volume must be salvaged`,
    r`VnLoad: (?:Couldn't read|Bad magic number,) vnode <N>, volume <VOLUME> \(<NAME>\); volume needs salvage`,
    r`GetBitmap: [a-z ]{1,30} volume <NAME>; volume needs salvage`,
    r`CopyOnWrite corruption prevention: detected zero nlink for volume <VOLUME>`,
    r`CopyOnWrite failed: error <N> after i_dec on disk full, volume <VOLUME> in partition <PARTITION> needs salvage`,
    r`DumpVnode: volume <VOLUME> vnode <N> has inconsistent length \(index <N> disk <N>\); aborting dump`,
    r`GetVolInfo: Volume <VOLUME> \(<PARTITION>:<WORD>\) needs to be salvaged`,
  ],
  [
    'attach_failed',
    'A volume would not attach',
    r`V?AttachVolume: Error attaching volume <HEADER>; volume needs salvage(?:; error=<N>)?`,
    r`V?AttachVolume: volume salvage flag is ON for <HEADER>; volume needs salvage`,
    r`V?AttachVolume: volume <HEADER> needs to be salvaged; not attached`,
    r`V?AttachVolume: Error reading \w+ vol header <HEADER>; error=<N>`,
    r`V?AttachVolume: Error reading diskDataHandle header for vol <VOLUME>; error=<N>`,
    r`V?AttachVolume: error getting bitmap for volume \(<HEADER>\)`,
    r`VAttachVolume: Error (?:updating|adding) volume(?: <VOLUME>)?(?: to update list)?`,
    r`(?:ListVolumes|GetVolInfo): Could not attach volume <VOLUME>(?: \(<PARTITION>:<WORD>\),? error=<N>)?`,
    r`attach2: forcing vol <VOLUME> to error state \(state <N> flags <WORD> ec <N>\)`,
    r`VRequestSalvage: volume <VOLUME> online salvaged too many times; forced offline`,
  ],
  [
    'partition_full',
    'A write found its partition full',
    r`(?:CopyOnWrite failed: )?Partition <PARTITION> (?:that contains|containing) volume <VOLUME> (?:is full|may be out of free inodes)`,
  ],
  [
    'process_exit',
    'A process ended by a signal or with an error',
    // The bosserver stops a process with signal 3 or 15.
    r`[\w.:-]{1,80} exited (?:on signal (?!3\b|15\b)<N>(?: \(core dumped\))?|with code (?!0\b)<N>)`,
    r`bos shutdown: \w+ failed to shutdown within <N> seconds`,
    r`(?:CDel|FindCBPtr|AddCallBack1|CCB): Internal Error -- shutting down`,
  ],
  [
    'start_failed',
    'A process could not start',
    r`BNODE '<WORD>' repeatedly failed to start, perhaps missing executable`,
    r`BNODE: [a-z ]{1,20} binary '<WORD>' not found`,
    r`Fatal error in \w+ initialization, exiting`,
    r`Shutting down: errors encountered initializing volume package`,
    r`Cannot initialize RX|Failed to initialize RX, probably two servers running`,
  ],
  ['keys_missing', 'The server has no key, so it refuses every token', r`WARNING: No encryption keys found!`],
  [
    'ptserver_trouble',
    'The file server could not ask a ptserver about a client',
    r`pr_GetCPS failed\(<N>\)`,
    r`Warning: +GetHostCPS failed \(<N>\) for <CLIENT>`,
    r`(?:CallPreamble: )?(?:Couldn't get CPS(?:\. Reconnect to ptserver| for AnyUser, will try again in 30 seconds; code=<N>)?|[Cc]ouldn't reconnect to ptserver)`,
    r`Couldn't (?:initialize protection library|get Anonymous CPS, exiting); code=<N>`,
    r`CallPreamble: Couldn't get client`,
    r`hpr_Initialize: ubik client init failed`,
  ],
  [
    'registration_failed',
    'The file server could not register its addresses in the VLDB',
    r`VL_RegisterAddrs rpc failed; <TEXT>`,
    r`(?:ubik: )?Can't register any valid addresses`,
  ],
  [
    'database_error',
    'A database could not be read, written or copied',
    r`Ubik: Error reading database file: errno=<N>`,
    r`Ubik PANIC:<TEXT>`,
    r`Ubik: Synchronize database(?::[ -~]{1,80})? failed \(error = <N>\)`,
    r`corrupt log opcode \(<N>\) at position <N>`,
    r`Local disk (?:read|write) error=<N>`,
  ],
  [
    'quorum_lost',
    'The database server lost its sync site, or that role',
    r`Ubik: I am no longer the sync site<TEXT>`,
    r`Ubik: Lost contact with sync-site <WORD> \(NOT in quorum\)`,
    r`assuming (?:distant vote time <N> from <WORD> is an error|vote from <WORD> is invalid due to conn error <N>); marking host down`,
    r`Server <WORD> is marked down due to token error <N>`,
  ],
  ['callback_space', 'The file server ran out of room for callbacks', r`We have run out of callback space`],
  [
    'callback_failed',
    'The file server could not call a client back',
    r`CB: (?:ProbeUuid for <CLIENT> failed <N>)`,
    r`CB: (?:WhoAreYou|RCallBackConnectBack(?: \(host\.c\))?|Call back connect back) failed (?:\(in break delayed\) )?for <CLIENT>(?: ?, error <N>)?`,
    r`CB: XCallBackBulk failed, <CLIENT>`,
    r`BreakDelayedCallbacks FAILED(?: AGAIN)? for <CLIENT> which IS UP`,
    r`BCB: Failed on file <N>\.<N>\.<N>, <CLIENT> is down`,
    r`BVCB: volume callback for <CLIENT> failed`,
    r`CheckHost(?:_r)?: (?:Probing all interfaces of|Probe failed for) <CLIENT>(?: failed)?, code <N>`,
    r`MultiProbe failed to find new address for <CLIENT>`,
  ],
  [
    'inappropriate_access',
    'A file or folder of the server has wrong rights',
    r`unhappy with <WORD> which is a (?:dir|file) that should have at least rights <N>, at most rights <N>(?: , owned by root)?`,
  ],
  [
    'volume_operation_failed',
    'A clone, restore, move or release failed',
    r`VCreateVolume: volume <VOLUME> for parent <N> found on <WORD> unable to create volume on <PARTITION>`,
    r`Clone: Couldn't create new volume(?: <N> for parent <VOLUME>)?; clone aborted`,
    r`Clone: (?:Volume <VOLUME> is offline and cannot be cloned|(?:re)?clone operation failed with code <N>)`,
    r`can't attach clone <VOLUME>`,
    r`(?:RestoreVolume|ReadVnodes|WriteFile): <TEXT>(?:aborted|not restored)`,
    r`Interrupting transaction <N> for volume <VOLUME> partition <PARTITION>; volume may need salvage`,
    r`DumpVolume: Rx call failed during dump, error <N>`,
  ],
  ['salvage', 'The file server asked for a salvage', r`Scheduling salvage for volume <VOLUME> on part <PARTITION>`],
  ['salvage', 'A salvage of a whole partition began', r`SALVAGING FILE SYSTEM PARTITION <PARTITION>`],
  [
    'salvage_repair',
    'The salvager removed the header of a volume that had no data',
    r`The volume header file <HEADER> is not associated with any actual data \(deleted\)`,
  ],
  [
    'salvage_failed',
    'A salvage failed',
    r`(?:cannot determine which is correct; s|S)alvage of volume <VOLUME> aborted`,
    r`<WORD> salvage was unsuccessful: read-write volume <VOLUME>`,
    r`VScheduleSalvage_r: Salvage request for volume <VOLUME> (?:denied|failed)`,
    r`(?:Salvage of <WORD>|"[\w -]{1,40}") core dumped!`,
    r`Unable to (?:get inodes for|read inode table;) "?<WORD> not salvaged`,
    r`Can't read directory <PARTITION>; not salvaged`,
  ],
  ['server_start', 'The file server started', r`File Server started`],
];

const OF_A_SALVAGE: Group[] = [
  [
    'data_destroyed',
    'A salvage deleted a file whose data was missing',
    r`Vnode <N> \(unique <N>\): (?:corresponding inode <WORD> is missing|bad directory vnode \(no inode number listed\)); vnode deleted`,
  ],
  [
    'data_destroyed',
    'A salvage deleted a name whose file was missing',
    r`dir vnode <N>: invalid entry(?: deleted)?(?=:)(?!.*would have deleted$)`,
    r`dir vnode <N>(?=: .*: unique changed from <N> to 0 -- deleted$)`,
  ],
  [
    'data_destroyed',
    'A salvage found a file shorter than it had been',
    r`Vnode <N>: length incorrect; changed from (?<before>\d{1,20}) to (?<after>\d{1,20})`,
  ],
  [
    'data_destroyed',
    'A salvage removed files that no directory named',
    r`Removed <N> orphaned files and directories \(approx\. <N> KB\)`,
  ],
  [
    'data_destroyed',
    'A salvage destroyed the volume',
    r`Still can't open volume header inode \([\w ]{1,40}\), destroying volume`,
  ],
  [
    'files_orphaned',
    'A salvage found files that no directory names',
    r`Found <N> orphaned files and directories \(approx\. <N> KB\)`,
    r`Attaching orphaned \w+ to volume's root dir`,
    r`Cannot find root directory for volume <VOLUME>; attempting to create a new one`,
    r`Cannot attach orphaned files and directories: Root directory not found`,
  ],
  ['salvage_failed', 'A directory could not be salvaged', r`Directory salvage failed!!!`],
  [
    'salvage_repair',
    'A salvage made a repair',
    r`Directory bad, vnode <N>; salvaging`,
    r`Vnode <N>: (?:length incorrect; changed from <N> to <N>|link count incorrect \(was <N>, now <N>\)|version < inode version; fixed|inode number incorrect; changed)`,
    r`Part of the header \([\w ]{1,40}\) is corrupted; recreating`,
    r`Missing inode in volume header \([\w ]{1,40}\); recreating`,
    r`No header file for volume <VOLUME>; creating`,
    r`Warning: the name of volume <VOLUME> is now "bogus\.<N>"`,
  ],
  [
    'salvage_repair',
    'A salvage deleted a clone or an unfinished copy',
    r`Volume <VOLUME> (?:needs to be salvaged(?=\. +Since it is read-only)|\(is only a partial volume)`,
  ],
  ['salvage', 'A salvage ended', r`Salvaged <NAME> \(<VOLUME>\): <N> files, <N> blocks`],
];

function compiled(groups: Group[], isOfSalvage: boolean): Wording[] {
  return groups.flatMap(([kind, summary, ...patterns]) =>
    patterns.map((written) => {
      const source = written.replace(/(?<!\(\?)<([A-Z]+)>/g, (_, hole: string) => HOLES[hole] ?? '');
      return { kind, summary, isOfSalvage, pattern: new RegExp(`^(?:(?:1 )?Volser: )?(?:${source})`) };
    }),
  );
}

/** The first that matches counts. */
export const WORDINGS: readonly Wording[] = [...compiled(OF_SERVERS, false), ...compiled(OF_A_SALVAGE, true)];
