interface Traits {
  /** Lines that mean failure whatever the exit status. */
  complaint: RegExp;
  /** It may print them on standard output. */
  complainsOnStdout?: boolean;
  /** It reads a file server's disks, and comes in the server's package. */
  runsOnServer?: boolean;
}

const TABLE = {
  vos: { complaint: /^vos: could not list|^Possible communication failure/ },
  rxdebug: { complaint: /call failed with code|^rxdebug: |Assertion failed/, complainsOnStdout: true },
  bos: { complaint: /\bbos: (failed|can't|could not)/, complainsOnStdout: true },
  udebug: { complaint: /code -?\d+ from VOTE_|^udebug: /, complainsOnStdout: true },
  xstat_fs_test: { complaint: /^\w+: Probe \d+ to .* failed|^\*\* Unknown collection/, complainsOnStdout: true },
  volscan: { complaint: /^volscan: Can't read directory/, runsOnServer: true },
  volinfo: { complaint: /^volinfo: Can't read directory/, runsOnServer: true },
} satisfies Record<string, Traits>;

/** An OpenAFS program that the exporter runs. Each has a key under `commands` in the configuration. */
export type Tool = keyof typeof TABLE;

export const TOOLS = Object.keys(TABLE) as Tool[];

export function traitsOf(tool: Tool): Traits {
  return TABLE[tool];
}
