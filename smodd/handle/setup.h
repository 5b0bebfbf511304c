/* How every handle begins: confined first, then given a session. */
#ifndef HANDLE_SETUP_H
#define HANDLE_SETUP_H

#include "smodd/handle/handle.h"

/* start.S calls this. */
noreturn void handle_main(void);

/*
 * Waits for a session, or ends the handle. If image is not NULL, it gets the descriptor of the
 * first module's image.
 */
void setup_session(void (*install_traps)(void), int *image);

/*
 * The first thread: serves the daemon and, through serve(), the client, until that returns false.
 */
noreturn void setup_serve(bool (*serve)(void));

#endif
