import type { Command, Parser } from '../command.js';
import { partitionName } from '../partition.js';
import { counterIn, dateIn, ownText } from './text.js';

export interface Transaction {
  id: number;
  volumeId?: number;
  partition?: string;
  /** Empty for the transaction that a listing opens. */
  procedure: string;
  /** From a 1.4 client, this is really the last activity. */
  created?: number;
  lastActive?: number;
  /** A call is open on it, as during a dump or restore. */
  hasCall?: boolean;
  packetsRead?: number;
  packetsSent?: number;
  lastReceive?: number;
  lastSend?: number;
}

/** The volume server's open transactions. */
export function status(host: string): Command<Transaction[]> {
  return { tool: 'vos', args: ['status', '-server', host], operands: [host], parser };
}

function parser(): Parser<Transaction[]> {
  const transactions: Transaction[] = [];
  /** The lines of a transaction, until the dashes that close it. */
  let open: string | undefined;
  let total: number | undefined;
  let problem: string | undefined;
  let lastWasOpening = false;
  return {
    line(line) {
      if (line.startsWith('No active transactions on ')) total = 0;
      else if (line.startsWith('Total transactions:')) total = counterIn(line, /: (\d+)\s*$/) ?? NaN;
      else if (line.startsWith('transaction:') && open === undefined) open = `${line}\n`;
      else if (line.startsWith('-----')) {
        const transaction = open === undefined ? undefined : readTransaction(open);
        if (transaction) transactions.push(transaction);
        else if (open !== undefined) problem ??= 'a transaction has no id or volume line';
        lastWasOpening = open === undefined;
        open = undefined;
      } else if (open !== undefined) open += `${line}\n`;
    },
    end() {
      const count = transactions.length;
      if (open !== undefined || lastWasOpening) problem ??= 'its last transaction is cut off';
      // The oldest clients print no total.
      if (total === undefined && count === 0) problem ??= 'it says nothing of transactions';
      if (total !== undefined && total !== count) problem ??= `it says ${total} transactions, but lists ${count}`;
      return problem === undefined ? { value: transactions } : { problem };
    },
  };
}

function readTransaction(text: string): Transaction | undefined {
  // The id is 32 bits wide and signed. Once it is negative, vos prints it as 64 unsigned ones.
  const digits = /^transaction: (-?\d{1,20})\s/.exec(text)?.[1];
  const id = digits === undefined ? undefined : Number(BigInt.asUintN(32, BigInt(digits)));
  const [, volume, partition = '', procedure] =
    /^volume: (\d{1,20}) +partition: (\S*) +procedure: ?(.*)$/m.exec(text) ?? [];
  if (id === undefined || procedure === undefined) return undefined;
  const packetsRead = counterIn(text, /packetRead: (\d{1,20})\s/);
  const packetsSent = counterIn(text, /packetSend: (\d{1,20})\s/);
  // Packets are numbered from 1, so zeros come from a server that does not fill them in: 1.8.0 to 1.8.2.
  const hasPackets = Boolean(packetsRead) || Boolean(packetsSent);
  return {
    id,
    volumeId: Number(volume) || undefined,
    partition: partitionName(partition),
    procedure: ownText(procedure.trim()),
    created: timeAfter(text, 'created:'),
    lastActive: timeAfter(text, 'lastActiveTime:'),
    hasCall: text.includes('packetRead:'),
    packetsRead: hasPackets ? packetsRead : undefined,
    packetsSent: hasPackets ? packetsSent : undefined,
    lastReceive: timeAfter(text, 'lastReceiveTime:'),
    lastSend: timeAfter(text, 'lastSendTime:'),
  };
}

/** A date, or from 1.4 a number. Zero means unknown, and a wrapper that drops TZ moves it by up to a day. */
function timeAfter(text: string, label: string): number | undefined {
  const at = text.indexOf(label);
  if (at < 0) return undefined;
  const rest = text.slice(at + label.length, at + label.length + 30);
  const time = counterIn(rest, /^ (\d+)\s/) ?? (rest.includes(' 1969') ? undefined : dateIn(rest));
  return time !== undefined && time > 86_400 ? time : undefined;
}
