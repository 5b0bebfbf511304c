#ifndef GADGET_H
#define GADGET_H

typedef int gadget_step(int value);

extern int gadget_total;
extern __thread int gadget_own;

int gadget_edition(void);
int gadget_triple(int value);
int gadget_secret(int value);
int gadget_replaceable(void);
int gadget_work(int value);
int gadget_apply(gadget_step *step, int value);
gadget_step *gadget_lend(void);

#endif
