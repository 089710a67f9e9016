/* The little that threads.pyx needs of the platform. Every atomic operation is a full barrier. */
#ifndef VMIP_THREADS_H
#define VMIP_THREADS_H

#ifdef _WIN32
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <process.h>
#include <windows.h>

#define vmip_load(place) InterlockedOr(place, 0)
#define vmip_exchange(place, value) InterlockedExchange(place, value)
#define vmip_increment(place) InterlockedExchangeAdd(place, 1)
#define vmip_replace(place, old, value) (InterlockedCompareExchange(place, value, old) == (old))
#define vmip_yield() SwitchToThread()

static int vmip_start_thread(void *(*body)(void *), void *argument) {
    return _beginthread((void (*)(void *))body, 0, argument) != (uintptr_t)-1;
}
#else
#include <pthread.h>
#include <sched.h>

#define vmip_load(place) __atomic_load_n(place, __ATOMIC_SEQ_CST)
#define vmip_exchange(place, value) __atomic_exchange_n(place, value, __ATOMIC_SEQ_CST)
#define vmip_increment(place) __atomic_fetch_add(place, 1, __ATOMIC_SEQ_CST)
#define vmip_replace(place, old, value) __sync_bool_compare_and_swap(place, old, value)
#define vmip_yield() sched_yield()

static int vmip_start_thread(void *(*body)(void *), void *argument) {
    pthread_t thread;
    if (pthread_create(&thread, NULL, body, argument) != 0) return 0;
    pthread_detach(thread);
    return 1;
}
#endif

#endif
