/** Flow code that mentions `shield` sets this global. Stored flow code holds the name. */
export const USES_SHIELD_GLOBAL = '__usesShield';
