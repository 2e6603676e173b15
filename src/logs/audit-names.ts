/** The values of the labels `operation` and `result`. Both come from fixed lists, since anyone can forge a line. */

/** For each kind of server, its events and the calls that they stand for. */
const CALLS: Record<string, string> = {
  SRX: `FchData=FetchData FchACL=FetchACL FchStat=FetchStatus BFchSta=BulkStatus BIFchSt=InlineBulkStatus
    StData=StoreData StACL=StoreACL StStat=StoreStatus RmFile=RemoveFile CrFile=CreateFile RNmFile=Rename
    SymLink=Symlink Link=Link MakeDir=MakeDir RmDir=RemoveDir SetLock=SetLock ExtLock=ExtendLock RelLock=ReleaseLock
    GetVolS=GetVolumeStatus SetVolS=SetVolumeStatus FlusCPS=FlushCPS GetStats=GetStatistics XStatsVer=XStatsVersion
    GetXStats=GetXStats`,
  VS: `CrVol=CreateVolume DelVol=DeleteVolume NukVol=NukeVolume Clone=Clone ReClone=ReClone Forward=Forward Dump=Dump
    Restore=Restore TransCr=TransCreate EndTrn=EndTrans SetInfo=SetInfo SetIdTy=SetIdsTypes SetFlgs=SetFlags
    ListVol=ListVolumes XLstVol=ListVolumes Lst1Vol=ListOneVolume XLst1Vl=ListOneVolume ParInf=PartitionInfo
    ListPar=ListPartitions Monitor=Monitor`,
  VL: `CreEnt=CreateEntry DelEnt=DeleteEntry RepEnt=ReplaceEntry UpdEnt=UpdateEntry SetLck=LockEntry RelLck=UnlockEntry
    ChgAdd=ChangeAddr ListAttr=ListAttributes ListAttrN=ListAttributes ListAttrN2=ListAttributes`,
  PTS: `NewEnt=NewEntry INewEnt=NewEntry Del=Delete AdToGrp=AddToGroup RmFmGrp=RemoveFromGroup ChgEnt=ChangeEntry
    GetCPS=GetCPS GetCPS2=GetCPS GetHCPS=GetHostCPS NmToId=NameToID IdToNm=IDToName LstEle=ListElements`,
};

const OPERATIONS = new Map(
  Object.entries(CALLS).flatMap(([server, pairs]) =>
    pairs.split(/\s+/).map((pair) => `AFS_${server}_${pair}`.split('=') as [string, string]),
  ),
);

export const RESULTS = ['ok', 'denied', 'quota', 'full', 'io_error', 'error'] as const;

export type Result = (typeof RESULTS)[number];

/** A server gives an error as Linux numbers it, in AFS's own numbers, or in those that all platforms share. */
const CODES: Record<Exclude<Result, 'error'>, number[]> = {
  ok: [0],
  denied: [1, 13, 49_733_376, 49_733_388, 39_430, 267_269, 363_546, 1_492_325_127],
  quota: [109, 122, 49_733_496],
  full: [28, 108, 49_733_403],
  io_error: [5, 112, 49_733_380],
};

const RESULT_OF = new Map(
  Object.entries(CODES).flatMap(([result, codes]) => codes.map((code) => [code, result as Result] as const)),
);

export const OPERATION_NAMES: ReadonlySet<string> = new Set([...OPERATIONS.values(), 'other']);

export function operationOf(event: string): string {
  return OPERATIONS.get(event) ?? 'other';
}

export function resultOf(code: number): Result {
  return RESULT_OF.get(code) ?? 'error';
}
