/** Where a site keeps copies on purpose. With no partition it is the whole server. */
export interface ExemptSite {
  host: string;
  partition?: string;
}

/**
 * A regular expression, for Prometheus and for JavaScript, of the `server` labels that a host stands for. The rule file
 * cannot ask DNS, so it goes by the spelling: the same name, with or without its domain.
 */
export function serverPattern(host: string): string {
  const quoted = host.replaceAll('.', '\\.');
  if (/^[\d.]+$/.test(host)) return quoted;
  return host.includes('.') ? `${quoted}|${host.split('.', 1)[0] ?? ''}` : `${host}(\\..*)?`;
}

export function isAt({ host, partition }: ExemptSite, place: { server?: string; partition?: string }): boolean {
  return (
    (partition ?? place.partition) === place.partition &&
    new RegExp(`^(?:${serverPattern(host)})$`).test(place.server ?? '')
  );
}
