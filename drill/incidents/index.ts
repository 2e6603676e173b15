import { ADDRESSES } from './addresses.js';
import { DATABASES } from './databases.js';
import { NETWORK } from './network.js';
import { SERVERS } from './servers.js';
import { VOLUMES } from './volumes.js';
import { WORK } from './work.js';
import { USERS } from './users.js';

export const INCIDENTS = [...WORK, ...SERVERS, ...VOLUMES, ...NETWORK, ...ADDRESSES, ...DATABASES, ...USERS];
