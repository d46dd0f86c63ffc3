/* Threads that share the parts of a job. They are started once, and sleep between jobs.
 *
 * The caller takes parts too, and waits only for those that have been begun. So a helper that the system refuses, or is
 * slow to wake, costs nothing.
 */

#include <pthread.h>
#include <stddef.h>

/* Does one part. No two threads have the same `seat` at a time, and the caller's is 0. */
typedef void Work(const void *job, ptrdiff_t part, ptrdiff_t seat);

#define IDLE {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, PTHREAD_COND_INITIALIZER}

static struct Team {
    pthread_mutex_t lock; /* guards all that follows */
    pthread_cond_t begun, ended;
    Work *work;
    const void *job; /* null between jobs */
    ptrdiff_t helpers, seats, seated, parts, taken, done;
} team = IDLE;

/* It is entered and left with the lock. */
static void take_parts(void)
{
    const ptrdiff_t seat = team.seated++;
    while (team.taken < team.parts) {
        const ptrdiff_t part = team.taken++;
        pthread_mutex_unlock(&team.lock);
        team.work(team.job, part, seat);
        pthread_mutex_lock(&team.lock);
        team.done++;
    }
}

static void *help(void *unused)
{
    pthread_mutex_lock(&team.lock);
    for (;;) {
        while (team.taken == team.parts || team.seated == team.seats) pthread_cond_wait(&team.begun, &team.lock);
        take_parts();
        pthread_cond_signal(&team.ended);
    }
    return unused;
}

/* A forked process has none of the helpers. */
static void disband(void) { team = (struct Team)IDLE; }
__attribute__((constructor)) static void watch_forks(void) { pthread_atfork(NULL, NULL, disband); }

/* Do all parts on up to `threads` threads. While the team serves another caller, this one works alone. */
static void share(Work *work, const void *job, ptrdiff_t parts, ptrdiff_t threads)
{
    pthread_mutex_lock(&team.lock);
    if (threads < 2 || team.job) {
        pthread_mutex_unlock(&team.lock);
        for (ptrdiff_t part = 0; part < parts; part++) work(job, part, 0);
        return;
    }
    for (pthread_t new; team.helpers < threads - 1 && pthread_create(&new, NULL, help, NULL) == 0; team.helpers++)
        pthread_detach(new);
    team.work = work, team.job = job, team.seats = threads, team.parts = parts;
    team.seated = team.taken = team.done = 0;
    pthread_cond_broadcast(&team.begun);
    take_parts();
    while (team.done < parts) pthread_cond_wait(&team.ended, &team.lock);
    team.job = NULL;
    pthread_mutex_unlock(&team.lock);
}
