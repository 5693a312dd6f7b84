// Older React Native has Buffer, but neither of these. Import this before anything else.
delete globalThis.atob;
delete globalThis.btoa;
