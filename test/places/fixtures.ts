import type { CellReport } from '../../src/metrics/report.js';
import { Places } from '../../src/places/places.js';

/** Gives a hand-made report its places, judged afresh whenever they are read. */
export function withPlaces<R extends Omit<CellReport, 'places'>>(report: R, { isOneReading = true } = {}) {
  const setting = () => ({ ...report, interval: 10, isOneReading, knowsServers: true });
  const places = new Places(setting);
  const of = places.of.bind(places);
  places.of = (server) => (places.judge(), of(server));
  return Object.assign(report, { places });
}
