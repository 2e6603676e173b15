import { formatValue } from '../../alerts/wording.js';
import { formatDuration } from '../../text/format.js';
import type { RunbookEntry } from '../facts/runbook.js';
import { type Content, type Html, html } from './html.js';
import type { Page } from './layout.js';
import { badge, command, pageTitle, prose } from './parts.js';

const COMPARISONS: Record<string, string> = { '>': 'above', '>=': 'from', '<': 'under' };

export function runbookPage({ alerts }: { alerts: RunbookEntry[] }): Page {
  return {
    title: 'Runbook',
    isStill: true,
    body: [
      pageTitle('Runbook', 'what each alert means, with the thresholds in force here'),
      html`<p class="quiet">
        The commands under Look change nothing. Those under Mend change the cell, so run one only if its condition
        holds. Replace each word in capitals with the name that the alert gives. DATABASE-SERVER stands for each of the
        database servers in turn.
      </p>`,
      html`<nav class="card contents" aria-label="Alerts">
        ${alerts.map(({ alert }) => html`<a href="#${alert.toLowerCase()}">${alert}</a>`)}
      </nav>`,
      alerts.map(entry),
    ],
  };
}

function entry(one: RunbookEntry): Html {
  const { alert, enabled, meaning, commands, mend, cures = [] } = one;
  const placeholders = (line: string): string =>
    line.replace(/\{(\w+)(\|\w+)?\}/g, (_, name: string) => name.toUpperCase());
  return html`<article id="${alert.toLowerCase()}" class="card entry">
    <h2>${alert}</h2>
    <p>${enabled ? levels(one) : badge('maintenance', 'turned off here')}</p>
    <p>${prose(meaning)}</p>
    <h3>Look</h3>
    ${commands.map((line) => command(placeholders(line)))}
    <h3>Mend</h3>
    <p>${prose(mend)}</p>
    ${cures.map(({ when, run }) => [html`<p>${prose(when)}:</p>`, run.map((line) => command(placeholders(line)))])}
  </article>`;
}

function levels({ levels: all, isEvent, unit = 'count', comparison = '>' }: RunbookEntry): Content {
  return all.map(({ severity, threshold, forSeconds }) => {
    const words = [
      threshold !== undefined &&
        (isEvent
          ? `until ${formatDuration(threshold)} after the event`
          : `${COMPARISONS[comparison] ?? comparison} ${formatValue(threshold, unit)}`),
      forSeconds > 0 && `for ${formatDuration(forSeconds)}`,
    ];
    return html`<span class="level">${badge(severity)} ${words.filter(Boolean).join(' ') || 'at once'}</span> `;
  });
}
