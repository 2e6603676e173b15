import { printable } from '../../text/format.js';
import type { MorningReport } from '../facts/report.js';
import { html } from './html.js';
import type { Page } from './layout.js';
import { badge, empty, idOf, pageTitle, pairs, section } from './parts.js';
import { type Topic, wordsOf } from './report-words.js';

const MARGIN = 12;

export function reportPage(report: MorningReport): Page {
  const { span, cells } = wordsOf(report);
  const row = ({ title, sentence, lines, link }: Topic): Parameters<typeof pairs>[0][number] => [
    title,
    html`${sentence} ${link !== undefined && html`<a href="${link}">Details</a>`}
    ${
      lines.length > 0 &&
      html`<ul>
        ${lines.map((line) => html`<li>${line}</li>`)}
      </ul>`
    }`,
  ];
  return {
    title: 'Report',
    isStill: true,
    body: [
      pageTitle('Report', span),
      cells.map(({ title, caveats, topics }) =>
        section(idOf(title), title, [
          caveats.map((words) => empty([badge('unknown', 'note'), ' ', words])),
          html`<div class="card padded report">${pairs(topics.map(row))}</div>`,
        ]),
      ),
    ],
  };
}

/** `url` is the exporter's address as the reader reaches it, if it has one. */
export function reportMail(report: MorningReport, url?: string): { subject: string; text: string; html: string } {
  const { subject, span, cells } = wordsOf(report);
  const absolute = (link: string): string => `${url?.replace(/\/+$/, '') ?? ''}${link.slice(1)}`;
  const textOf = ({ title, sentence, lines }: Topic): string[] => [
    `${`${title}:`.padEnd(MARGIN)}${sentence}`,
    ...lines.map((line) => `  - ${line}`),
  ];
  const text = [
    subject,
    span,
    ...cells.flatMap(({ title, caveats, topics }) => [
      '',
      ...(cells.length > 1 ? [title, '-'.repeat(title.length)] : []),
      ...caveats.flatMap((words) => [`Note: ${words}`, '']),
      ...topics.flatMap(textOf),
    ]),
    ...(url === undefined ? [] : ['', `More: ${absolute('./changes')} and ${absolute('./usage')}`]),
  ];

  // Mail programs drop style sheets, and choose the colours themselves in a dark theme.
  const rowOf = ({ title, sentence, lines, link }: Topic): ReturnType<typeof html> =>
    html`<tr>
      <th
        scope="row"
        style="padding:8px 16px 8px 0;border-top:1px solid #ccc;text-align:left;vertical-align:top;white-space:nowrap"
      >
        ${url !== undefined && link !== undefined ? html`<a href="${absolute(link)}">${title}</a>` : title}
      </th>
      <td style="padding:8px 0;border-top:1px solid #ccc;overflow-wrap:anywhere">
        ${sentence}
        ${
          lines.length > 0 &&
          html`<ul style="margin:4px 0 0;padding-left:18px">
            ${lines.map((line) => html`<li>${line}</li>`)}
          </ul>`
        }
      </td>
    </tr>`;
  const page = html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${subject}</title>
      </head>
      <body style="font:14px/1.5 system-ui,sans-serif;max-width:760px">
        <h1 style="font-size:18px;margin:0">${subject}</h1>
        <p style="margin:4px 0 12px">${span}</p>
        ${cells.map(({ title, caveats, topics }) => [
          cells.length > 1 && html`<h2 style="font-size:16px">${title}</h2>`,
          caveats.map((words) => html`<p><b>Note:</b> ${words}</p>`),
          html`<table style="border-collapse:collapse;width:100%">
            ${topics.map(rowOf)}
          </table>`,
        ])}
      </body>
    </html>`;
  return { subject: printable(subject), text: `${text.map(printable).join('\n')}\n`, html: `${page.toString()}\n` };
}
