"""
An interrupt that waits for a short call of a library to end.

cysignals leaves a library by a long jump. One that lands in cypari2's own bookkeeping, or in another
thread, crashes the process then or later. So the first interrupt of a public call is passed on at
Python's next step. Only if that does not come within a tenth of a second of CPU time, which the
timer of SIGVTALRM measures, is the library stopped.
"""

import signal

cdef extern from *:
    """
    #include <pthread.h>
    #include <signal.h>
    #include <sys/time.h>

    #define PATIENCE 100000  /* microseconds */

    static const int interrupts[2] = {SIGINT, SIGALRM};
    static struct sigaction usual[2];
    static pthread_t main_thread;
    static volatile sig_atomic_t may_wait, waiting;

    static void set_timer(int microseconds) {
        setitimer(ITIMER_VIRTUAL, &(struct itimerval){{0, 0}, {0, microseconds}}, NULL);
    }

    static void pass_on(void) {
        int number = __atomic_exchange_n(&waiting, 0, __ATOMIC_SEQ_CST);
        if (number) {
            set_timer(0);
            usual[number == SIGALRM].sa_handler(number);
        }
    }

    static void on_signal(int number) {
        if (!pthread_equal(pthread_self(), main_thread)) {
            pthread_kill(main_thread, number);
        } else if (number == SIGVTALRM) {
            pass_on();
        } else {
            waiting = number;
            if (__atomic_exchange_n(&may_wait, 0, __ATOMIC_SEQ_CST)) {
                set_timer(PATIENCE);
                PyErr_SetInterruptEx(SIGVTALRM);
            } else {
                pass_on();
            }
        }
    }

    static struct sigaction action_of(int number) {
        struct sigaction action;
        sigaction(number, NULL, &action);
        return action;
    }

    static int is_unused(int number) { return action_of(number).sa_handler == SIG_DFL; }
    static int is_ours(int number) { return action_of(number).sa_handler == on_signal; }

    static void take(int number) {
        struct sigaction action = action_of(number);
        action.sa_handler = on_signal;
        sigaddset(&action.sa_mask, SIGVTALRM);
        for (int k = 0; k < 2; k++) sigaddset(&action.sa_mask, interrupts[k]);
        sigaction(number, &action, NULL);
    }

    static void take_interrupts(void) {
        main_thread = pthread_self(), may_wait = 1;
        for (int k = 0; k < 2; k++) {
            struct sigaction action = action_of(interrupts[k]);
            void (*handler)(int) = action.sa_handler;
            if (handler == SIG_DFL || handler == SIG_IGN || handler == on_signal) continue;
            if (action.sa_flags & SA_SIGINFO) continue;
            usual[k] = action;
            take(interrupts[k]);
        }
    }

    static void return_interrupts(void) {
        for (int k = 0; k < 2; k++)
            if (is_ours(interrupts[k])) sigaction(interrupts[k], &usual[k], NULL);
    }
    """
    const int SIGVTALRM
    bint is_unused(int number)
    bint is_ours(int number)
    void take(int number)
    void pass_on()
    void take_interrupts()
    void return_interrupts()


def _at_next_step(number, frame):
    pass_on()


def begin():
    """Let the next interrupt wait, unless the user has the timer. Call this in the main thread."""
    if is_unused(SIGVTALRM):
        signal.signal(SIGVTALRM, _at_next_step)  # for good, since a late signal would be fatal
        take(SIGVTALRM)
    if is_ours(SIGVTALRM):
        take_interrupts()


def end():
    """Put the usual handlers back."""
    return_interrupts()
