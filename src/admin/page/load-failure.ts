/** The one script in the document itself. Without it, the page would stay blank if the other one does not arrive. */
addEventListener(
  'error',
  ({ target }) => {
    if (target instanceof HTMLScriptElement) document.getElementById('unloaded')?.removeAttribute('hidden');
  },
  true,
);
