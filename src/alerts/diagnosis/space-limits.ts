import type { SpaceLimits } from '../../plans/plan.js';
import { PARTITION_OVERCOMMITTED } from '../catalogue/space.js';
import { type AlertSettings, defaultSettings } from '../spec.js';
import { fullAt } from './index.js';

/** The thresholds that a plan keeps to. That for quotas is firm only where a site has made it more than information. */
export function spaceLimits(settings: Record<string, AlertSettings | undefined>): SpaceLimits {
  const { enabled, levels } = settings[PARTITION_OVERCOMMITTED.name] ?? defaultSettings(PARTITION_OVERCOMMITTED);
  const all = enabled ? levels : [];
  const firm = all.filter(({ severity }) => severity !== 'info');
  return {
    fullAt: fullAt(settings).threshold,
    committedAt: Math.min(...(firm.length > 0 ? firm : all).map(({ threshold }) => threshold)),
    isCommitmentFirm: firm.length > 0,
  };
}
