import { randomUUID } from 'node:crypto';
import { readConfig } from '../app/config.js';
import { withDeadline } from '../notify/receivers/deadline.js';
import { sendMail } from '../notify/receivers/email.js';
import { SendError } from '../notify/receivers/send-error.js';
import { mailReceiver } from '../notify/report-schedule.js';
import { printableJson } from '../text/format.js';
import { InputError, PassingError } from '../text/input-error.js';
import { momentOf } from '../web/facts/past-query.js';
import type { MorningReport } from '../web/facts/report.js';
import { reportMail } from '../web/pages/report.js';
import { callApi } from './api-client.js';
import type { Flags } from './flags.js';
import { queryOf } from './list-output.js';

export interface ReportFlags {
  since: string;
  format: 'text' | 'html' | 'json';
  send?: string;
  url?: string;
}

/** A report that says what could not be read is still the report, so that is no failure. */
export async function report(flags: Flags, { since, format, send, url }: ReportFlags): Promise<number> {
  const query = queryOf({ since, cell: flags.cell });
  const from = momentOf(query, 'since') ?? 0;
  const config =
    send === undefined && url !== undefined
      ? undefined
      : readConfig(flags['config.file'], { notifies: send !== undefined });
  const receiver = send === undefined ? undefined : mailReceiver(config?.alerting.receivers ?? [], send);
  if (typeof receiver === 'string') throw new InputError(`--send: ${receiver}`);

  const facts =
    url === undefined
      ? await (await import('./report-reading.js')).readReport(flags, from, since.includes('-'))
      : ((await callApi(url, `report?${query.toString()}`)) as MorningReport);
  facts.timezone = config?.reports.find((one) => (send ?? one.receiver) === one.receiver)?.timezone ?? facts.timezone;
  const mail = reportMail(facts, config?.alerting.external_url);
  if (!receiver) {
    process.stdout.write(format === 'json' ? `${printableJson(JSON.stringify(facts, null, 2))}\n` : mail[format]);
    return 0;
  }
  try {
    const limits = { timeout: receiver.timeout, answerWithin: 60 };
    await withDeadline(limits, (deadline) => sendMail(receiver, { id: randomUUID(), ...mail }, deadline));
  } catch (error) {
    if (!(error instanceof SendError)) throw error;
    // Cron mails what is printed, so the report is not lost.
    process.stdout.write(mail.text);
    throw new PassingError(`the report could not be sent to ${send ?? ''}: ${error.message}`);
  }
  return 0;
}
