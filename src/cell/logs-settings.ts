export function logsKeys(baseDir: string) {
  return {};
}
