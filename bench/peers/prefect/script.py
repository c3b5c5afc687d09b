from prefect import flow, task


@task
def add_one(n):
    return n + 1


@flow
def three():
    return add_one(0) + add_one(1) + add_one(2)


print(three())
