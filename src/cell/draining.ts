export const drainingKeys = {};
