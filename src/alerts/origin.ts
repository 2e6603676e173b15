/** How the exporter was started, so that a page can point back to it. */
export interface Origin {
  /** `--config.file`, as an absolute path. */
  configFile?: string;
  /** `--cell`. */
  cell?: string;
  /** Where it serves, for want of an `external_url`. */
  url?: string;
}
