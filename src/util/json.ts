export type Json = null | boolean | number | string | Json[] | JsonObject;

export interface JsonObject {
  [key: string]: Json;
}

/** How deep the values in files, variables and blocks may nest. */
export const MAX_DEPTH = 64;
