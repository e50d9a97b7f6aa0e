/** The settings are sound, but the system will not give what they ask for, such as a port that is taken. */
export class SystemError extends Error {}
