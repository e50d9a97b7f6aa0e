/** A listener for an error or event whose consequence is seen elsewhere. */
export const ignore = (): void => undefined;
