export type Service = 'fileserver' | 'volserver' | 'bosserver' | 'vlserver' | 'ptserver';

export const PORTS: Record<Service, number> = {
  fileserver: 7000,
  ptserver: 7002,
  vlserver: 7003,
  volserver: 7005,
  bosserver: 7007,
};

/** While one of these is silent, users wait or fail. */
export const USERS_NEED: Service[] = ['fileserver', 'vlserver', 'ptserver'];

export const LOG_FILES: Record<Service, string> = {
  fileserver: 'FileLog',
  ptserver: 'PtLog',
  vlserver: 'VLLog',
  volserver: 'VolserLog',
  bosserver: 'BosLog',
};
