import { PORTS } from '../ports.js';
import { RxConnection } from './connection.js';
import { words } from './packet.js';
import type { RxSocket } from './socket.js';

const PROTECTION_SERVICE = 73;
const CALLS = { idToName: 505, listElements: 514 };
const SYSTEM_ADMINISTRATORS = -204;
/** A name goes as one word for each character. */
const NAME_BYTES = 64 * 4;
const NAMES_A_CALL = 100;
const MOST = { members: 1000, groups: 20 };

type Call = (body: Buffer) => Promise<Buffer | undefined>;

/**
 * The members of system:administrators, and of the groups among them. Undefined if the ptserver does not answer, or
 * does not tell a stranger.
 */
export async function readAdministrators(
  socket: RxSocket,
  address: string,
  timeout: number,
): Promise<string[] | undefined> {
  const connection = new RxConnection(socket, { address, port: PORTS.ptserver }, PROTECTION_SERVICE);
  const call: Call = async (body) => (await connection.request(0, body, timeout, { isRepeatable: true }))?.body;
  try {
    const ids = await membersOf(call);
    return ids && (await namesOf(call, ids));
  } finally {
    connection.close();
  }
}

async function membersOf(call: Call): Promise<number[] | undefined> {
  const members = new Set<number>();
  const groups = [SYSTEM_ADMINISTRATORS];
  for (const group of groups) {
    const body = await call(words(CALLS.listElements, group));
    // A group within it may be closed to strangers. It is still a member itself.
    if (body?.length === 0 && group !== SYSTEM_ADMINISTRATORS) continue;
    if (!body || body.length < 8 || body.length !== 8 + 4 * body.readUInt32BE(0)) return undefined;
    for (let at = 4; at < body.length - 4 && members.size < MOST.members; at += 4) {
      const id = body.readInt32BE(at);
      if (id < 0 && !groups.includes(id) && groups.length < MOST.groups) groups.push(id);
      members.add(id);
    }
  }
  return [...members];
}

async function namesOf(call: Call, ids: number[]): Promise<string[] | undefined> {
  const names: string[] = [];
  for (let first = 0; first < ids.length; first += NAMES_A_CALL) {
    const some = ids.slice(first, first + NAMES_A_CALL);
    const body = await call(words(CALLS.idToName, some.length, ...some));
    if (body?.length !== 4 + NAME_BYTES * some.length) return undefined;
    for (let at = 4; at < body.length; at += NAME_BYTES) {
      const characters = body.subarray(at, at + NAME_BYTES).filter((_, byte) => byte % 4 === 3);
      names.push(Buffer.from(characters).toString().split('\0', 1)[0] ?? '');
    }
  }
  return names;
}
